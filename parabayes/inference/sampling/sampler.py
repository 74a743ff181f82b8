"""Draws from a PyMC model: its posterior by nutpie's NUTS, its prior and predictions directly."""

import ctypes
import math
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Draws, Floats, Tensor
from parabayes.inference.sampling.frame import Frame
from parabayes.inference.sampling.settings import Settings
from parabayes.inference.sampling.tape.tape import Tape
from parabayes.models.model import Bend

_JITTER = 1.0
_MANY = 50

_THREADS_PAY = 6e-5
"""Seconds a gradient. Below this, threads lose more to Python's lock than they gain."""

_this_thread = threading.local()

type Shapes = Mapping[Tensor, tuple[int, ...]]


class Sampler:
    """Everything here is derived from the model's own graph, and none of it is compiled."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.shapes = {it: self.shape(it) for it in model.free_RVs}

    @cached_property
    def terms(self) -> dict[Tensor, Tensor]:
        model = self.model
        variables = model.free_RVs + model.observed_RVs + model.potentials
        return dict(zip(variables, model.logp(variables, sum=False), strict=True))

    @cached_property
    def unconstrained(self) -> Shapes:
        return {self.model.rvs_to_values[it]: shape for it, shape in self.shapes.items()}

    @property
    def size(self) -> int:
        """Of a point on the sampler's scale."""
        return sum(map(math.prod, self.unconstrained.values()))

    @cached_property
    def density(self) -> Any:
        """The log posterior on the sampler's scale."""
        return self.record(self.unconstrained, [self._log_posterior])

    @property
    def _log_posterior(self) -> Tensor:
        import pytensor.tensor as pt

        return pt.add(*(it.sum() for it in self.terms.values()))

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each variable starts, in a point."""
        firsts = np.cumsum([0, *map(math.prod, self.unconstrained.values())])
        return dict(zip((it.name for it in self.shapes), firsts, strict=False))

    @property
    def taped(self) -> bool:
        return True

    def bent_density(self, bend: Bend) -> Any:
        from pytensor.graph.replace import graph_replace

        old = [self.model.rvs_to_values[self.model[name]] for name in bend.start]
        new = {it: it.type() for it in old}
        values, jacobian = bend([*new.values()])
        moved = graph_replace(self._log_posterior, dict(zip(old, values, strict=True)))
        inputs = {new.get(it, it): shape for it, shape in self.unconstrained.items()}
        return self.record(inputs, [moved + jacobian])

    def record(
        self, inputs: Shapes, outputs: Sequence[Tensor], rng: np.random.Generator | None = None
    ) -> Any:
        return Tape(inputs, outputs, rng)

    def nuts(
        self,
        settings: Settings,
        start: Mapping[str, Any],
        correlated: Mapping[str, float],
        bend: Bend | None = None,
        *,
        progress: bool,
        cores: int | None,
        nearly_normal: bool = True,
    ) -> tuple[Floats, Any]:
        """Points on the sampler's scale, chains end to end, and the sampler's statistics."""
        import nutpie

        centre, bend = self.unconstrain(start), bend if self.taped else None
        for name, value in bend.start.items() if bend else ():
            if value is not None:
                centre[self.places[name]] = value
        density = self.bent_density(bend) if bend else self.density
        compiled, threads_pay = self.prepare(density, centre, correlated)
        if cores is None:
            cores = (os.cpu_count() or 1) if threads_pay else 1
        trace = nutpie.sample(
            compiled,
            seed=settings.seed,
            chains=settings.chains,
            draws=settings.draws,
            tune=settings.tune,
            target_accept=settings.target_accept,
            adaptation=settings.adaptation,
            cores=min(cores, settings.chains),
            save_warmup=False,
            progress_bar=progress,
            # An integrator that is exact for a normal posterior. Its steps shrink less as the
            # dimensions grow, which halves the gradients for a survey of many groups.
            exact_normal_trajectory=(
                nearly_normal and self.size >= _MANY and settings.adaptation == "diag"
            ),
            **self.options,
        )
        points = self.points(trace)
        # nutpie takes Ctrl-C to mean "return what you have". Part of a run is not a run.
        if points.shape[:2] != (settings.chains, settings.draws) or np.isnan(points).any():
            raise KeyboardInterrupt
        points = points.reshape(-1, self.size)
        if bend:
            places = [self.places[name] for name in bend.start]
            points[:, places] = np.transpose(bend([*points[:, places].T])[0])
        return points, trace["sample_stats"].to_dataset()

    def prepare(
        self, density: Any, centre: Floats, correlated: Mapping[str, float]
    ) -> tuple[Any, bool]:
        """nutpie's form of the model, which starts near `centre`, and whether threads pay."""
        from nutpie.compiled_pyfunc import from_pyfunc

        def initial(seed: int) -> Floats:
            # Nearer and nearer to the centre, until the density is finite.
            shift = np.random.default_rng(seed).uniform(-_JITTER, _JITTER, len(centre))
            return next(filter(finite, (centre + shift / 2**n for n in range(9))), centre)

        def finite(point: Floats) -> bool:
            value, gradient = density.with_gradient()(frame.point(point))
            return bool(np.isfinite(value) and np.isfinite(gradient).all())

        def for_chain() -> Any:
            _keep_thread_state()
            return frame.around(density.with_gradient())

        frame = Frame()
        self.require_possible(finite(centre))
        if correlated:
            places = self.places
            scales = {places[name]: scale for name, scale in correlated.items() if name in places}
            frame = Frame.at(density.with_gradient(), centre, scales)
        compiled = from_pyfunc(
            len(centre),
            for_chain,
            lambda *_: lambda point: {"point": frame.point(point)},
            [np.dtype(float)],
            [centre.shape],
            ["point"],
            make_initial_point_fn=initial,
        )
        return compiled, _seconds(density.with_gradient(), centre) > _THREADS_PAY

    @property
    def options(self) -> dict[str, Any]:
        """What `points` needs of nutpie."""
        return {}

    def points(self, trace: Any) -> Floats:
        return np.asarray(trace["posterior"]["point"])

    @staticmethod
    def require_possible(possible: object) -> None:
        if not possible:
            raise InputError(
                "The data have no probability where the priors put their weight, so sampling "
                "cannot start. Check the priors."
            )

    def unconstrain(self, values: Mapping[str, Any]) -> Floats:
        """A point on the sampler's scale, zero for a value that is missing or out of range."""
        outputs = [
            transform.forward(it, *it.owner.inputs) if transform else it
            for it, transform in ((it, self.model.rvs_to_transforms[it]) for it in self.shapes)
        ]
        given = {
            it.name: np.broadcast_to(values.get(it.name, np.nan), (1, *shape))
            for it, shape in self.shapes.items()
        }
        point = _flatten(self.record(self.shapes, outputs).evaluate(_flatten([*given.values()])))[0]
        return np.where(np.isfinite(point), point, 0.0)

    def constrain(self, points: Floats) -> tuple[Draws, Draws]:
        """The model's variables at each point, and each observed variable's log-likelihood."""
        free, observed = self.model.free_RVs, self.model.observed_RVs
        outputs = [*self.model.replace_rvs_by_values(free), *map(self.terms.get, observed)]
        found = self.record(self.unconstrained, outputs).evaluate(points)
        draws = _named(free, found[: len(free)])
        derived = self.given(draws, self.model.deterministics)
        return {**draws, **derived}, _named(observed, found[len(free) :])

    def given(
        self, draws: Draws, variables: Sequence[Tensor], rng: np.random.Generator | None = None
    ) -> Draws:
        """These variables at each draw of the free ones. Random ones are drawn."""
        if not variables:
            return {}
        points = _flatten([draws[it.name] for it in self.shapes])
        return _named(variables, self.record(self.shapes, variables, rng).evaluate(points))

    def prior(self, size: int, rng: np.random.Generator) -> Draws:
        """Draws of the unobserved variables from their priors."""
        variables = self.model.free_RVs + self.model.deterministics
        return _named(variables, self.record({}, variables, rng).evaluate(np.empty((size, 0))))

    def dims(self, name: str) -> tuple[str, ...]:
        """With ArviZ's usual name for an axis that the model leaves unnamed."""
        named = self.model.named_vars_to_dims.get(name) or [None] * self.model[name].ndim
        return tuple(dim or f"{name}_dim_{at}" for at, dim in enumerate(named))

    def shape(self, variable: Tensor) -> tuple[int, ...]:
        return tuple(len(self.model.coords[dim]) for dim in self.dims(variable.name))


def _named(variables: Sequence[Tensor], values: Sequence[Floats]) -> Draws:
    return {it.name: value for it, value in zip(variables, values, strict=True)}


def _flatten(draws: Sequence[Floats]) -> Floats:
    return np.concatenate([np.reshape(it, (len(it), -1)) for it in draws], axis=1, dtype=float)


def _seconds(density: Callable[[Floats], object], point: Floats) -> float:
    began = time.thread_time()
    for _ in range(5):
        density(point)
    return (time.thread_time() - began) / 5


def _keep_thread_state() -> None:
    """Let one of nutpie's threads keep its Python state between gradients.

    Python builds and destroys a foreign thread's state, with its stack, around every call, which
    costs nearly as much as the gradient. Holding one reference prevents that, for a few kilobytes
    that are not returned.
    """
    if not vars(_this_thread):
        _this_thread.state = ctypes.pythonapi.PyGILState_Ensure()
