"""Each mosquito is a host."""

from parabayes.inference.counts.observations import observations as observations
