"""A run as ArviZ's functions expect one."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from parabayes._arguments import require_choice, require_whole
from parabayes._errors import InputError, warn
from parabayes._limits import DRAWN_VALUES
from parabayes._types import Draws, Floats
from parabayes.inference.analysis import Analysis, Pointwise, analysis
from parabayes.inference.draws import evenly, thinned
from parabayes.inference.observations import Observations
from parabayes.inference.runs.remarks import Remarks
from parabayes.inference.runs.storage import Record, stacked
from parabayes.inference.sampling import groups
from parabayes.inference.sampling.building import standard_sampler
from parabayes.models.priors import Prior
from parabayes.models.specification import declared

_USUAL_VALUES = 50_000_000
"""Draws × observations, unless more are asked for: 400 MB a group, which `az.loo` copies often."""
_LEAST_DRAWS = 400
_PANELS = 40
"""ArviZ draws no more by default."""
_RENAMED = {"group": "group_name", "sample": "sample_name", "model": "model_name"}
"""Dimensions that ArviZ makes for itself."""


def to_arviz(
    run: Record, var_names: str | Sequence[str] | None, draws: int | None, pointwise: bool
) -> xr.DataTree:
    require_choice("pointwise", pointwise, (False, True))
    study, rng = analysis(run.specification, run.table), np.random.default_rng(run.settings.seed)
    saved = {name: node.to_dataset() for name, node in run.idata.children.items()}
    posterior, remarks = saved["posterior"], Remarks.from_attrs(saved["posterior"].attrs)
    if var_names is None:
        names = _interpretable(study, posterior, remarks.added)
    else:
        names = [var_names] if isinstance(var_names, str) else list(var_names)
        for name in names:
            require_choice("variable", name, posterior.data_vars)
    parts = declared(run.specification.name, run.table.kind)
    units = parts.observations(study.model) if pointwise else None
    kept = _kept(posterior, draws, units.size if units else 0, study.unit)

    tree: dict[str, xr.Dataset] = {
        it: saved[it].isel(draw=kept) for it in ("posterior", "sample_stats") if it in saved
    }
    tree["log_prior"] = xr.Dataset(
        {
            name: xr.apply_ufunc(Prior.parse(it).log_unbounded, tree["posterior"][name])
            for name, it in run.priors.items()
        }
    )
    if units:
        tree |= _by_unit(study, units, tree["posterior"], rng)
        if remarks.extension:
            warn(remarks.warnings[:1])
    tree["posterior"] = tree["posterior"][names]
    if "prior" in saved:
        tree["prior"] = saved["prior"][names]
    elif not remarks.extension:  # a batch's run
        tree["prior"] = groups.prior(standard_sampler(study.model), run.settings, rng)[names]
    return xr.DataTree.from_dict(
        {
            name: it.rename({dim: new for dim, new in _RENAMED.items() if dim in it.dims})
            for name, it in tree.items()
        }
    )


def _interpretable(study: Analysis[Any], posterior: xr.Dataset, added: list[str]) -> list[str]:
    """The parameters with named priors and a user's own, then those that the summary reports, for
    as long as a plot of them all is within ArviZ's limit."""
    names = [it for it in (*study.model.priors, *added) if it in posterior]
    reported = dict.fromkeys(it.name for it in study.quantities(thinned(stacked(posterior), 100)))
    for name in (it + ending for it in reported for ending in ("", "_group")):
        if name in posterior and name not in names:
            panels = sum(posterior[it][0, 0].size for it in (*names, name))
            # A detection rate of 1 in every draw has no density to plot.
            if panels <= _PANELS and (posterior[name].std(("chain", "draw")) > 1e-12).all():
                names.append(name)
    return names


def _kept(posterior: xr.Dataset, draws: int | None, units: int, unit: str) -> Any:
    """Which of each chain's draws."""
    chains, size = posterior.sizes["chain"], posterior.sizes["draw"]
    each = max(chains * units, 1)
    most = DRAWN_VALUES.most // each
    wanted = (
        min(size, _USUAL_VALUES // each)
        if draws is None
        else require_whole("draws", draws, 1, size)
    )
    if wanted > most or (draws is None and wanted < min(size, _LEAST_DRAWS / chains)):
        fewer = (
            f"draws={min(most, size)} or fewer a chain, at 16 bytes a value, or " if most else ""
        )
        raise InputError(
            f"One value a {unit} and draw is {units:,} × {chains * (draws or size):,} values, too "
            f"many to hold. Pass {fewer}pointwise=False for the parameters alone. `check` and "
            "`compare` cross-validate a survey of any size."
        )
    if draws is None and wanted < size:
        warn(
            [
                f"To fit in memory, each chain is thinned from {size:,} draws to {wanted:,}. Pass "
                f"draws={min(most, size)} for more, or pointwise=False for the parameters alone."
            ]
        )
    return evenly(np.arange(float(size)), wanted).astype(int)


def _by_unit(
    study: Analysis[Any], units: Observations, posterior: xr.Dataset, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    observed, draws = units.observed(), stacked(posterior)
    leading = {dim: posterior[dim] for dim in ("chain", "draw")}

    def like_observed(values: Any) -> xr.Dataset:
        values = values.reshape(*map(len, leading.values()), units.size)
        return xr.Dataset(
            {observed.name: ((*leading, *observed.dims), values)}, {**leading, **observed.coords}
        )

    return {
        "observed_data": observed.to_dataset(),
        "log_likelihood": like_observed(_repeated(study.pointwise(draws, rng), draws, units.size)),
        "posterior_predictive": like_observed(units.predicted(draws, rng)),
    }


def _repeated(blocks: Iterable[Pointwise], draws: Draws, units: int) -> Floats:
    """Draws × units, with a column for each of the identical ones."""
    size, end = len(next(iter(draws.values()))), 0
    values = np.empty((size, units))
    for block in blocks:
        # ArviZ raises an error where all draws find a unit equally likely, as they do "1 or more"
        # among the positives. A tilt far below any printed digit spares it.
        tilt = np.linspace(-1e-10, 0, size)[:, None] * (np.ptp(block.values, axis=0) < 1e-12)
        start, end = end, end + int(block.weight.sum())
        values[:, start:end] = (block.values + tilt).repeat(block.weight.astype(int), axis=1)
    assert end == units
    return values
