"""What a study found."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import binomtest

from parabayes._errors import listing
from parabayes.inference.calibration.replicate import RANKED, Recipe, Record
from parabayes.inference.calibration.uniformity import uniform
from parabayes.inference.results import COLUMNS, NUMBERS, Results, tails
from parabayes.inference.sampling.diagnostics import LEAST_ESS
from parabayes.inference.words.notebook import for_notebook
from parabayes.models.model import model_of

FALSE_ALARM = 0.05
"""At most this share of studies of a correct fit find fault with any of its figures."""

_FLAGS = ("passed", "diverged", "mixed")
_OWN = ("replicate", "status", *COLUMNS, "truth", "rank", *_FLAGS)


class Target(NamedTuple):
    """One figure of the model, with every replicate's and every method's row for it."""

    quantity: str
    labels: Mapping[str, Any]
    """Its group and further keys."""
    rows: pd.DataFrame

    def __str__(self) -> str:
        return ", ".join([self.quantity, *map(str, self.labels.values())])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration:
    """A finished study, from `calibrate`."""

    replicates: pd.DataFrame
    """Each replicate's estimates, with the `truth` and its `rank` among 99 posterior draws. A
    replicate that was not fitted has one row, with its `status` and the reason in `note`."""

    title: str
    seed: int
    interval: float

    truth: str | None
    """In words. None where each survey's was drawn from the priors."""

    @classmethod
    def of(cls, recipe: Recipe, records: Sequence[Record], truth: str | None) -> "Calibration":
        rows = [
            {"replicate": number, "status": it["status"], **row, **{f: it.get(f) for f in _FLAGS}}
            for number, it in enumerate(records, 1)
            for row in it.get("rows") or [{"note": it["reason"]}]
        ]
        columns = dict.fromkeys([*_OWN, *(key for row in rows for key in row)])
        types = dict.fromkeys([*NUMBERS, "truth"], "float") | dict.fromkeys(_FLAGS, "boolean")
        model = model_of(recipe.specification, recipe.table).description
        return cls(
            replicates=pd.DataFrame(rows, columns=[*columns]).astype(types | {"rank": "Int64"}),
            title=f"{len(records):,} surveys simulated like {recipe.table.source}: {model}",
            seed=recipe.seed,
            interval=recipe.interval,
            truth=truth,
        )

    @property
    def warnings(self) -> list[str]:
        """Any fault that was found, and any fit that failed."""
        return list(self._results.warnings)

    def summary(self) -> pd.DataFrame:
        """A results table, whose `measure` says what each row is. Its `sd` and its intervals are
        those of the simulation's own error."""
        return self._results.frame(title=self.title)

    def __repr__(self) -> str:
        return f"<Calibration {self.title!r}, seed {self.seed}>"

    def _repr_html_(self) -> str:
        return for_notebook(self.summary(), self._results.notes)

    @cached_property
    def _results(self) -> Results:
        results, targets = Results(), [*targets_of(self)]
        if targets and self.truth is None:
            self._add_ranks(results, targets)
        elif targets:
            self._add_estimators(results, targets)
        self._add_counts(results)
        return results

    def _add_ranks(self, results: Results, targets: list[Target]) -> None:
        faults = []
        for target in targets:
            name, labels, rows = target
            ranks = rows["rank"].to_numpy(int)
            p = uniform(len(ranks)).p_value(ranks)
            note = _fault(ranks) if p < FALSE_ALARM / len(targets) else ""
            faults += [f"{target} ({note})"] * bool(note)
            results.add(name, "bayes", p, note=note, measure="uniformity_p", **labels)
            _add_mean(results, target, "bayes", "mean_rank", (ranks + 0.5) / (RANKED + 1))
            _add_coverage(results, target, "bayes", rows)
        if faults:
            results.warnings.append(f"Calibration FAILED for {listing(faults)}.")
        else:
            results.notes.append("The ranks are consistent with a calibrated posterior.")
        results.notes.append(
            f"Each survey's truth is drawn from the priors, and ranked among {RANKED} thinned "
            f"posterior draws. If the fit is right, ranks are uniform, mean_rank is 0.5, and "
            f"coverage is {self.interval:g}. A figure fails if its uniformity_p is below "
            f"{FALSE_ALARM:g}/{len(targets)}. Seed {self.seed}."
        )

    def _add_estimators(self, results: Results, targets: list[Target]) -> None:
        for target in targets:
            name, labels, every = target
            truths = every.drop_duplicates("replicate")["truth"]
            note = "" if np.allclose(truths, truths.iloc[0]) else "mean: it depends on the survey"
            results.add(name, "truth", truths.mean(), note=note, measure="truth", **labels)
            for method, rows in every.groupby("method", sort=False):
                _add_errors(results, target, str(method), rows, len(truths))
        results.notes.append(
            f"The truth is {self.truth}. Coverage is of {100 * self.interval:g}% intervals. Each "
            "method is judged on the surveys for which it has a finite estimate, and no_estimate "
            "counts the others. All the surveys have the same groups, so intervals that allow for "
            f"other groups, such as a spread's, tend to cover too often. Seed {self.seed}."
        )

    def _add_counts(self, results: Results) -> None:
        surveys = self.replicates.drop_duplicates("replicate")
        status, size = surveys["status"], len(surveys)
        counts = {
            "simulated": size,
            **{it: (status == it).sum() for it in ("fitted", "unfittable", "failed")},
            "diagnostics_failed": (~surveys["passed"]).sum(),
            "diverged": surveys["diverged"].sum(),
            "autocorrelated": (~surveys["mixed"]).sum(),
        }
        for measure, count in counts.items():
            results.add("surveys", "observed", count, measure=measure)

        def reasons(kind: str) -> str:
            found = Counter(surveys["note"][status == kind]).most_common()
            return listing((f"{count:,} × “{it.rstrip('.')}”" for it, count in found), 3)

        if counts["unfittable"]:
            text = f"{counts['unfittable']:,} of {size:,} surveys could not be fitted: "
            text += f"{reasons('unfittable')}."
            if self.truth is None and counts["fitted"]:
                results.notes.append(
                    f"{text} That depends on the survey alone, so the others' ranks stay uniform."
                )
            else:
                results.warnings.append(f"{text} All figures leave them out.")
        if counts["failed"]:
            results.warnings.append(
                f"{counts['failed']:,} of {size:,} fits failed and are left out: "
                f"{reasons('failed')}."
            )
        if counts["autocorrelated"]:
            results.warnings.append(
                f"In {counts['autocorrelated']:,} of {size:,} fits, a figure's ESS stayed below "
                f"{RANKED} however the chains were lengthened. They are kept."
            )
        if counts["diagnostics_failed"]:
            results.notes.append(
                f"{counts['diagnostics_failed']:,} fits fail the diagnostics of `fit`, "
                f"{counts['diverged']:,} of them by divergences. They are kept. Those diagnostics "
                f"ask for an ESS of {LEAST_ESS}, which short chains seldom reach."
            )


def _fault(ranks: Any) -> str:
    """Whichever of the ranks' mean and variance is further from that of uniform ones."""
    centred = (ranks + 0.5) / (RANKED + 1) - 0.5
    shift, spread = centred.mean() * 12**0.5, (centred.var() - 1 / 12) * 180**0.5
    if abs(shift) > abs(spread):
        return f"the posterior is too {'low' if shift > 0 else 'high'}"
    return f"the posterior is too {'narrow' if spread > 0 else 'wide'}"


def _add_mean(results: Results, target: Target, method: str, measure: str, values: Any) -> None:
    error = values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else np.nan
    ends = values.mean() + error * ndtri(tails(results.interval))
    results.add(
        target.quantity, method, values.mean(), error, *ends, measure=measure, **target.labels
    )


def _add_coverage(results: Results, target: Target, method: str, rows: pd.DataFrame) -> None:
    if (rows := rows.dropna(subset=["lower", "upper"])).empty:
        return
    size, covered = len(rows), int(rows["truth"].between(rows["lower"], rows["upper"]).sum())
    share, ends = covered / size, binomtest(covered, size).proportion_ci(method="wilson")
    error = (share * (1 - share) / size) ** 0.5
    results.add(target.quantity, method, share, error, *ends, measure="coverage", **target.labels)


def _add_errors(
    results: Results, target: Target, method: str, rows: pd.DataFrame, surveys: int
) -> None:
    """The measures and their Monte Carlo errors are those of Morris, White & Crowther (2019)."""
    name, labels, finite = target.quantity, target.labels, rows[np.isfinite(rows["estimate"])]
    if len(errors := (finite["estimate"] - finite["truth"]).to_numpy()):
        _add_mean(results, target, method, "bias", errors)
        results.add(name, method, np.median(errors), measure="median_bias", **labels)
        rmse = np.sqrt(np.mean(errors**2))
        known = rmse > 0 and len(errors) > 1
        error = np.std(errors**2, ddof=1) / len(errors) ** 0.5 / (2 * rmse) if known else np.nan
        results.add(name, method, rmse, error, measure="rmse", **labels)
        _add_coverage(results, target, method, finite)
        if len(widths := (finite["upper"] - finite["lower"]).dropna()):
            results.add(name, method, widths.median(), measure="median_width", **labels)
    reasons = rows["note"].drop(finite.index).mode()
    note = f"mostly: {reasons.iloc[0]}" if len(reasons) and reasons.iloc[0] else ""
    results.add(name, method, surveys - len(finite), note=note, measure="no_estimate", **labels)


def targets_of(study: Calibration) -> Iterator[Target]:
    keys = ["group", *study.replicates.columns[len(_OWN) :]]
    fitted = study.replicates[study.replicates["status"] == "fitted"]
    for (name, *values), rows in fitted.groupby(["quantity", *keys], sort=False, dropna=False):
        labels = {key: it for key, it in zip(keys, values, strict=True) if isinstance(it, str)}
        yield Target(str(name), labels, rows)
