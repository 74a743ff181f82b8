"""Pre-school and adult prevalence from school prevalence (Brooker, Donnelly & Guyatt 2000).

For each species, at site i and in age group a:

    logit s[i] ~ Normal(school_mean, school_spread)
    school positives ~ Binomial(examined, s[i])
    p[i, a] ~ Beta(mean m = form(s[i]; intercept[a], slope[a]), sd = scatter[a]·√(m(1 − m)))
    positives ~ Binomial(examined, p[i, a])

p is integrated out, which leaves a beta-binomial and one unknown a site.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Floats, Tensor
from parabayes.data.prevalence.by_age import OTHER_AGES, OTHERS, SCHOOL, ByAge, about, read_by_age
from parabayes.models.model import Model, Tuning
from parabayes.models.pooling import pooled
from parabayes.models.prevalence.forms import FORMS, Form, concentration, expit
from parabayes.models.prevalence.specification import Prevalence
from parabayes.models.priors import Default, Prior
from parabayes.models.specification import Specification

_BY_AGE = ("species", "age_group")


class PrevalenceModel(Model[Prevalence, ByAge]):
    kind = ByAge

    @property
    def form(self) -> Form:
        return FORMS[self.specification.form]

    @classmethod
    def read(cls, specification: Specification, data: Any, **options: Any) -> ByAge:
        return read_by_age(data, **options)

    def check(self) -> None:
        table = self.table
        seen = table.examined > 0
        if not (seen[:, SCHOOL] & seen[:, OTHERS].any(axis=1)).any():
            raise InputError(
                f"{table.source}: no site has both schoolchildren and another age group, so there "
                "is nothing to regress."
            )

    @property
    def defaults(self) -> dict[str, Default]:
        form = self.form
        coefficients = {
            name: Default(
                prior,
                "real" if form.has_intercept else "positive",
                f"the {name} in {form.equation}",
            )
            for name, prior in form.priors.items()
        }
        return coefficients | {
            "scatter": Default(
                "Beta(alpha=1, beta=7)", "unit", "the sd of sites about the curve, over √(p(1 − p))"
            ),
            "school_mean": Default(
                "Normal(mu=-1.5, sigma=2)", "real", "the mean over sites of logit school prevalence"
            ),
            "school_spread": Default(
                "HalfNormal(sigma=1.5)", "positive", "the sd over sites of logit school prevalence"
            ),
        }

    @property
    def description(self) -> str:
        return f"prevalence by age, {self.form.equation} in school prevalence s"

    @property
    def tuning(self) -> Tuning:
        return Tuning(tune=300)

    @property
    def start(self) -> Mapping[str, Any]:
        overall = _overall(self.table)
        logit = np.log(overall / (1 - overall))
        return {
            "school_mean": logit[:, SCHOOL],
            "level": (logit if self.form.logistic else overall)[:, OTHERS],
        }

    def graph(self) -> Any:
        import pymc as pm

        table, priors, form, kind = self.table, self.priors, self.form, self.table.species_of
        names = np.array(
            [
                about(table.species[species]) + table.sites[site]
                for species, site in zip(kind, table.site_of, strict=True)
            ]
        )
        [schools] = np.nonzero(table.examined[:, SCHOOL])
        examined, positive = table.examined[:, OTHERS], table.positive[:, OTHERS]
        row, age = np.nonzero(examined)
        coords = {
            "species": table.species,
            "age_group": OTHER_AGES,
            "site": names.tolist(),
            "school_survey": names[schools].tolist(),
            "survey": [f"{names[i]}, {OTHER_AGES[a]}" for i, a in zip(row, age, strict=True)],
        }
        with pm.Model(coords=coords) as model:
            logit = _school_logit(table, priors)
            pm.Binomial(
                "school_positive",
                table.examined[schools, SCHOOL],
                expit(logit)[schools],
                observed=table.positive[schools, SCHOOL],
                dims="school_survey",
            )
            x = form.covariate(logit)
            slope = priors["slope"].variable("slope", dims=_BY_AGE)
            line = slope[kind[row], age] * x[row]
            if form.has_intercept:
                centre = _centre(table, form, x)
                line += _intercept(priors["intercept"], slope * centre)[kind[row], age]
            mean = form.rounded(line)
            size = concentration(priors["scatter"].variable("scatter", dims=_BY_AGE))
            pm.BetaBinomial(
                "positive",
                n=examined[row, age],
                alpha=mean * size[kind[row], age],
                beta=(1 - mean) * size[kind[row], age],
                observed=positive[row, age],
                dims="survey",
            )
        return model


def steadied(table: ByAge) -> Floats:
    """Each observed prevalence, drawn a little toward its species', and never 0 or 1."""
    overall = _overall(table)[table.species_of]
    weight = 0.5 / (overall * (1 - overall))
    return np.asarray((table.positive + weight * overall) / (table.examined + weight))


def _overall(table: ByAge) -> Floats:
    """Species × age groups."""
    member = np.arange(len(table.species))[:, None] == table.species_of
    return np.asarray((member @ table.positive + 0.5) / (member @ table.examined + 1))


def _school_logit(table: ByAge, priors: Mapping[str, Prior]) -> Tensor:
    import pymc as pm

    s, examined = steadied(table)[:, SCHOOL], table.examined[:, SCHOOL]
    observed = table.positive[:, SCHOOL] / np.maximum(examined, 1)
    logit = pooled(
        "school_standard",
        priors["school_mean"].variable("school_mean", dims="species")[table.species_of],
        priors["school_spread"].variable("school_spread", dims="species")[table.species_of],
        guess=np.log(s / (1 - s)) + (observed - s) / (s * (1 - s)),
        precision=examined * s * (1 - s),
        dims="site",
    )
    return pm.Deterministic("school_logit", logit, dims="site")


def _centre(table: ByAge, form: Form, x: Tensor) -> Tensor:
    """Species × age groups: the covariate at which the line is best known."""
    import pymc as pm

    p = steadied(table)[:, OTHERS]
    weight = (table.examined[:, OTHERS] + 1e-9) * (p * (1 - p)) ** (1 if form.logistic else -1)
    rows = (np.flatnonzero(table.species_of == at) for at in range(len(table.species)))
    return pm.math.stack(
        [(x[it, None] * (weight[it] / weight[it].sum(axis=0))).sum(axis=0) for it in rows]
    )


def _intercept(prior: Prior, rise: Tensor) -> Tensor:
    """The intercept, with its own prior. Where that can be shifted, the variable that is sampled
    is the line's `level` amid the data, which hardly depends on the slope."""
    import pymc as pm

    if prior.law not in ("Normal", "StudentT"):
        return prior.variable("intercept", dims=_BY_AGE)
    shifted = prior.arguments | {"mu": prior.arguments["mu"] + rise}
    level = getattr(pm, prior.law)("level", **shifted, dims=_BY_AGE)
    return pm.Deterministic("intercept", level - rise, dims=_BY_AGE)


MODEL = PrevalenceModel
