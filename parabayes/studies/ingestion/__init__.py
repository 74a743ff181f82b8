"""Pichon, Prod'hon & Rivière 1975: mosquitoes take up a geometric number of microfilariae."""

from parabayes.studies.ingestion.section import study as study
