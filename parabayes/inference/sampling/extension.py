"""Sampling a model that a user's own `build` returned, which may hold anything that PyMC can."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._errors import InputError, listing
from parabayes._types import Floats, Tensor
from parabayes.inference.sampling.sampler import Sampler, Shapes
from parabayes.inference.sampling.tape.tape import Tape

_TRIAL_POINTS = 4


class Extended(Sampler):
    """It uses the tape where that agrees with PyTensor, and else nutpie's own compiler."""

    def __init__(self, model: Any, standard: Sampler, name: str) -> None:
        import pymc as pm

        if not isinstance(model, pm.Model):
            raise InputError(f"{name}.build must return the pm.Model, not {model!r}.")
        if model.discrete_value_vars:
            raise InputError(
                f"{name}.build adds discrete unknowns, which NUTS cannot sample: "
                f"{listing(model.discrete_value_vars)}. Sum them out, or use pm.sample."
            )
        self._sizes = _sizes(model)
        super().__init__(model)
        own, usual = _unknowns(self), _unknowns(standard)
        if lost := [it for it, shape in usual.items() if own.get(it) != shape]:
            raise InputError(
                f"{name}.build has dropped or reshaped {listing(lost)}, from which the results "
                "are made. It may add to the model, but must keep its variables."
            )
        self.name = name
        self.added = [it for it in model.named_vars if it not in standard.model.named_vars]

    def shape(self, variable: Tensor) -> tuple[int, ...]:
        return self._sizes[variable.name]

    @cached_property
    def unconstrained(self) -> Shapes:
        return {it: self._sizes[it.name] for it in self.model.value_vars}

    @cached_property
    def obstacle(self) -> str:
        """Why the tape cannot serve, or nothing if it can."""
        unknowns = self.model.replace_rvs_by_values(self.model.unobserved_RVs)
        graph = self.unconstrained, [*self.terms.values(), *unknowns]
        points = np.random.default_rng(0).uniform(-2, 2, (_TRIAL_POINTS, self.size))
        expected = Evaluated(*graph).evaluate(points)
        try:
            found = Tape(*graph).evaluate(points)
        except NotImplementedError as error:
            return str(error)
        except Exception:  # it was written for our own models, and a user's can break it any way
            return "The tape cannot record this model."
        if all(
            ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-6, 1e-6, equal_nan=True)
            for ours, theirs in zip(found, expected, strict=True)
        ):
            return ""
        return "The tape does not give this model's own values."

    @property
    def warnings(self) -> list[str]:
        adds = f", which adds {listing(self.added)}" if self.added else ""
        found = [
            f"The posterior is that of {self.name}.build{adds}. The classical estimates, the "
            "predictive checks, cross-validation, prior sensitivity, Bayes factors and simulations "
            "use the standard likelihood and priors, and cannot account for what it changes."
        ]
        if self.obstacle:
            found.append(f"{self.obstacle} So nutpie's own compiler was used, which takes longer.")
        return found

    def record(
        self, inputs: Shapes, outputs: Sequence[Tensor], rng: np.random.Generator | None = None
    ) -> Any:
        taped = rng is None and not self.obstacle  # random draws cannot be compared
        return (Tape if taped else Evaluated)(inputs, outputs, rng)

    def unconstrain(self, values: Mapping[str, Any]) -> Floats:
        stated = {
            it.name: value
            for it, value in self.model.rvs_to_initial_values.items()
            if isinstance(value, float | int | list | np.ndarray)
        }
        return super().unconstrain({**values, **stated})

    @property
    def taped(self) -> bool:
        return not self.obstacle

    def prepare(
        self, density: Any, centre: Floats, correlated: Mapping[str, float]
    ) -> tuple[Any, bool]:
        if not self.obstacle:
            return super().prepare(density, centre, correlated)
        import nutpie

        self.require_possible(np.isfinite(density.evaluate(centre[None])[0]).all())
        start = self.constrain(centre[None])[0]
        initial = {it.name: start[it.name][0] for it in self.shapes}
        return nutpie.compile_pymc_model(self.model, initial_points=initial, var_names=[]), True

    def points(self, trace: Any) -> Floats:
        if not self.obstacle:
            return super().points(trace)
        return np.asarray(trace["sample_stats"]["unconstrained_draw"])

    @property
    def options(self) -> dict[str, Any]:
        return {"store_unconstrained": bool(self.obstacle)}


class Evaluated:
    """What `Tape.evaluate` gives, by PyTensor's own Python code: slow, but of any graph."""

    def __init__(
        self, inputs: Shapes, outputs: Sequence[Tensor], rng: np.random.Generator | None = None
    ) -> None:
        from pymc.pytensorf import compile as function

        seed = None if rng is None else int(rng.integers(2**62))
        self._inputs = inputs
        self._function = function(
            [*inputs], outputs, random_seed=seed, mode="FAST_COMPILE", on_unused_input="ignore"
        )

    def evaluate(self, points: Floats) -> list[Floats]:
        ends = np.cumsum([np.prod(it) for it in self._inputs.values()], dtype=int)

        def at(point: Floats) -> Any:
            parts = zip(np.split(point, ends), self._inputs.items(), strict=False)
            return self._function(
                *(part.reshape(shape).astype(it.dtype) for part, (it, shape) in parts)
            )

        with np.errstate(all="ignore"):  # as on the tape, what overflows is infinite
            return [np.array(it, float) for it in zip(*map(at, points), strict=True)]


def _sizes(model: Any) -> dict[str, tuple[int, ...]]:
    """The shape of each unknown, by name, and that of its value on the sampler's scale."""
    sizes = {name: tuple(map(int, shape)) for name, shape in model.eval_rv_shapes().items()}
    inputs, derived = {it: sizes[it.name] for it in model.free_RVs}, model.deterministics
    anywhere = np.full((1, sum(map(math.prod, inputs.values()))), 0.5)
    found = Evaluated(inputs, [it.shape for it in derived]).evaluate(anywhere)
    return sizes | {it.name: tuple(map(int, at[0])) for it, at in zip(derived, found, strict=True)}


def _unknowns(sampler: Sampler) -> dict[str, tuple[int, ...]]:
    return {it.name: sampler.shape(it) for it in sampler.model.unobserved_RVs}
