"""A fixed point in a model's parameters, to simulate surveys from."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
from scipy.special import ndtr

from parabayes._errors import InputError, listing, warn
from parabayes._types import Draws, Floats, Tensor
from parabayes.data.table import Table
from parabayes.inference.draws import thinned
from parabayes.inference.fitting import sample
from parabayes.inference.runs.run import Run, as_run, draws_of
from parabayes.inference.sampling.building import standard_sampler
from parabayes.inference.sampling.settings import Settings
from parabayes.inference.sampling.tape.tape import Tape
from parabayes.models.model import model_of
from parabayes.models.roots import bisect
from parabayes.models.specification import Specification

FIT = "fit"

_FURTHEST = 8.0
"""How many standard deviations a variable may move to give another its stated value."""

_INCIDENTAL = ("priors", "duration", "threshold", "use_means", "efficiency", "sensitivity")
"""Options that can differ from a run's without changing what its parameters mean."""

type _Point = dict[str, Floats]


@dataclass(frozen=True)
class Truth:
    """Stated values, over the posterior medians of a run or else of a fit to the data."""

    run: Run | None = None
    values: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any) -> "Truth":
        """From values by name, a run or its path, `"fit"`, or a list of these."""
        parts = given if isinstance(given, list | tuple) else [given]
        values = {
            str(name).replace("-", "_"): value
            for part in parts
            if isinstance(part, Mapping)
            for name, value in part.items()
        }
        sources = [it for it in parts if not isinstance(it, Mapping)]
        for it in sources:
            if not isinstance(it, Run | str | PathLike):
                raise InputError(f"The truth is a run, {FIT!r} or values by name, not {it!r}.")
        if len(sources) > 1:
            raise InputError(f"The truth can rest on one run, or on {FIT!r}, but not on several.")
        return cls(None if sources in ([], [FIT]) else as_run(sources[0]), values)

    def point(self, specification: Specification, table: Table, seed: int) -> Draws:
        """Every variable of the model, as a single draw."""
        space = _Space(specification, table)
        stated = {name: space.checked(name, value) for name, value in self.values.items()}
        if stated.keys() >= space.shapes.keys():
            return space.complete(space.moved({}, stated))
        run = self.run or sample(
            specification,
            table,
            Settings.choose(model_of(specification, table).tuning, seed),
            predictions=False,
        )
        if not run.diagnostics.passed:
            warn([f"The run that gives the truth failed its diagnostics. {run.diagnostics}"])
        origin = _Space(run.specification, run.table) if self.run else space
        space.require_like(origin)
        point = origin.medians(draws_of(run))
        # A parameter that is sampled as an offset keeps its value under another prior.
        fitted = origin.complete(point)
        kept = {name: fitted[name][0] for name in space.priors if name in space.derived}
        return space.complete(space.moved(point, kept | stated))

    def __str__(self) -> str:
        stated = ", ".join(f"{name} = {shown(it)}" for name, it in self.values.items())
        medians = "the posterior medians of " + ("the run" if self.run else "a fit to the data")
        return f"{stated}, with any other parameters at {medians}" if stated else medians


def shown(values: Any) -> str:
    texts = [f"{it:.4g}" for it in np.ravel(np.asarray(values, float))]
    return texts[0] if len(set(texts)) == 1 else f"({listing(texts)})"


class _Space:
    """A model's variables, in a form that means the same whatever the table.

    A free variable with no named prior is an offset, which was shifted and scaled for the sampler's
    sake. Here it is held as a number of standard deviations from its prior's centre. So when the
    centre or the spread of a hierarchy is changed, each group keeps its place in it.
    """

    def __init__(self, specification: Specification, table: Table) -> None:
        model = model_of(specification, table)
        self.meaning = {name: it for name, it in model.options.items() if name not in _INCIDENTAL}
        self.priors = model.priors
        self.supports = {name: it.support for name, it in model.defaults.items()}
        self.sampler = sampler = standard_sampler(model)
        self.shapes = {it.name: shape for it, shape in sampler.shapes.items()}
        self.derived = {it.name: it for it in sampler.model.deterministics}
        self.offsets = {
            it.name: Tape(sampler.shapes, it.owner.op.dist_params(it.owner)[-2:])
            for it in sampler.shapes
            if it.name not in self.priors
        }

    def checked(self, name: str, value: Any) -> Floats:
        known = list(dict.fromkeys([*self.priors, *self.derived]))
        if name not in known:
            raise InputError(f"The truth names {name!r}, but this model has {', '.join(known)}.")
        try:
            values = np.asarray(value, float)
        except (TypeError, ValueError):
            raise InputError(f"The truth's {name} must be numbers, not {value!r}.") from None
        shape = self.sampler.shape(self.sampler.model[name])
        if values.size not in (1, size := int(np.prod(shape))):
            each = f", or {size}: one for each {' and '.join(self.sampler.dims(name))}"
            raise InputError(f"The truth's {name} takes one value{each if size > 1 else ''}.")
        inside, words = {
            "real": (True, "finite"),
            "positive": (values > 0, "finite and above 0"),
            "unit": ((values > 0) & (values < 1), "above 0 and below 1"),
        }[self.supports.get(name, "real")]
        if not np.all(np.isfinite(values) & inside):
            raise InputError(f"The truth's {name} must be {words}, not {shown(values)}.")
        return np.resize(values, shape)

    def require_like(self, other: "_Space") -> None:
        for name, theirs in other.meaning.items():
            if (ours := self.meaning.get(name)) != theirs:
                raise InputError(
                    f"The run that gives the truth has {name.replace('_', '-')} {theirs}, not "
                    f"{ours}, so its parameters mean something else. Give the same option."
                )
        if differing := self.shapes.keys() ^ other.shapes.keys():
            raise InputError(
                f"The run that gives the truth is of another model or design: only one of the two "
                f"has {listing(sorted(differing))}."
            )
        for dim in {dim for name in self.shapes for dim in self.sampler.dims(name)}:
            ours, theirs = (list(it.sampler.model.coords.get(dim, ())) for it in (self, other))
            if ours != theirs:
                raise InputError(
                    f"The run that gives the truth has {dim} {listing(theirs)}, and the data have "
                    f"{listing(ours)}. They must be the same, in the same order."
                )

    def medians(self, draws: Draws) -> _Point:
        sampled = {name: np.median(it, axis=0) for name, it in draws.items()}
        point = {name: sampled[name] for name in self.shapes}
        for name, law in self.offsets.items():
            centre, scale = self._at(law, sampled)
            point[name] = np.reshape((sampled[name] - centre) / scale, self.shapes[name])
        again = self.sampler.given(thinned(draws, 1), [*self.derived.values()])
        if not all(np.allclose(it[0], draws[name][0]) for name, it in again.items()):
            # Older code scaled the offsets otherwise, so they are found from what they stood for.
            for name in self.derived:
                point = self._reach(point, name, sampled[name], self.priors)
        return point

    def moved(self, point: _Point, stated: _Point) -> _Point:
        point = point | {name: it for name, it in stated.items() if name in self.shapes}
        targets = {name: stated[name] for name in self.derived if name in stated}
        for name, target in targets.items():
            point = self._reach(point, name, target, stated)
        reached = self.complete(point)
        for name, target in targets.items():
            if not np.allclose(reached[name][0], target):
                raise InputError(
                    f"The truth cannot have {name} = {shown(target)}: it follows from the other "
                    f"parameters. State it through {', '.join(self.priors)}."
                )
        return point

    def complete(self, point: _Point) -> Draws:
        draw = {name: np.asarray(it)[None] for name, it in self._sampled(point).items()}
        return {**draw, **self.sampler.given(draw, [*self.derived.values()])}

    def _reach(self, point: _Point, name: str, target: Floats, stated: Container[str]) -> _Point:
        """Move the first variable that is not stated and can bring this one to its target."""
        tape = Tape(self.sampler.shapes, [self.derived[name]])
        for free in dict.fromkeys([*self.offsets, *self.shapes]):
            if free in stated or self.sampler.dims(free) != self.sampler.dims(name):
                continue

            def at(z: Floats, free: str = free) -> _Point:
                value = z if free in self.offsets else self.priors[free].scipy().ppf(ndtr(z))
                return point | {free: value}

            def gap(z: Floats) -> Floats:
                return np.asarray(self._at(tape, self._sampled(at(z)))[0] - target)

            ends = np.full(target.shape, _FURTHEST)
            with np.errstate(all="ignore"):  # the ends are extreme on purpose
                if np.isfinite(root := bisect(gap, -ends, ends)).all():
                    return at(root)
        return point

    def _sampled(self, point: _Point) -> _Point:
        sampled = dict(point)
        for name, law in self.offsets.items():  # each depends on earlier ones alone
            centre, scale = self._at(law, sampled)
            sampled[name] = np.reshape(centre + scale * point[name], self.shapes[name])
        return sampled

    def _at(self, tape: Tape, sampled: _Point) -> list[Tensor]:
        flat = np.concatenate([np.ravel(sampled[name]) for name in self.shapes])
        return [it[0] for it in tape.evaluate(flat[None])]
