"""Partial pooling, in a form that samples well however much each group's data say."""

from parabayes._types import Tensor

LEAST_TO_POOL = 3
"""With fewer groups a hierarchy is a funnel, and says nothing about its own spread."""


def pooled(
    name: str, centre: Tensor, spread: Tensor, *, guess: Tensor, precision: Tensor, dims: object
) -> Tensor:
    """Effects drawn from Normal(`centre`, `spread`), in the PyMC model that is open.

    A centred hierarchy is a funnel where the data are weak, and a non-centred one where they are
    strong. Here each effect's likelihood is likened to a normal one, with this `guess` and
    `precision`, and the variable that is sampled, `name`, is the effect standardised by the
    conditional posterior that would follow. The likeness affects speed alone: the model is the
    same whatever the guess, and a precision of zero gives the usual non-centred form.
    """
    import pymc as pm

    ratio = precision * spread**2
    stretch = pm.math.sqrt(1 + ratio)
    pull = precision * spread * (guess - centre) / stretch
    standard = pm.Normal(name, -pull, stretch, dims=dims)
    return centre + spread * (standard + pull) / stretch
