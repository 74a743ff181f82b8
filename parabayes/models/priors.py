"""Priors as text, such as `LogNormal(mu=-1, sigma=2)`: parsed, never evaluated."""

import ast
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from parabayes._errors import InputError
from parabayes._types import Tensor

type Support = Literal["real", "positive", "unit"]

_RANGES = {"real": (-math.inf, math.inf), "positive": (0.0, math.inf), "unit": (0.0, 1.0)}
_SIGNED = ("mu", "lower", "upper")
_LARGEST_LOG = 700
_BULK = (0.001, 0.999)


@dataclass(frozen=True)
class _Law:
    arguments: tuple[str, ...]
    support: Support | None
    """None where the arguments set it."""
    scipy: Callable[..., Any]
    """SciPy's twin, from `scipy.stats` and the arguments."""


_LAWS = {
    "Normal": _Law(("mu", "sigma"), "real", lambda s, mu, sigma: s.norm(mu, sigma)),
    "StudentT": _Law(("nu", "mu", "sigma"), "real", lambda s, nu, mu, sigma: s.t(nu, mu, sigma)),
    "LogNormal": _Law(
        ("mu", "sigma"), "positive", lambda s, mu, sigma: s.lognorm(sigma, 0, math.exp(mu))
    ),
    "HalfNormal": _Law(("sigma",), "positive", lambda s, sigma: s.halfnorm(0, sigma)),
    "HalfCauchy": _Law(("beta",), "positive", lambda s, beta: s.halfcauchy(0, beta)),
    "Exponential": _Law(("lam",), "positive", lambda s, lam: s.expon(0, 1 / lam)),
    "Gamma": _Law(("alpha", "beta"), "positive", lambda s, a, b: s.gamma(a, 0, 1 / b)),
    "InverseGamma": _Law(("alpha", "beta"), "positive", lambda s, a, b: s.invgamma(a, 0, b)),
    "Beta": _Law(("alpha", "beta"), "unit", lambda s, a, b: s.beta(a, b)),
    "Uniform": _Law(("lower", "upper"), None, lambda s, a, b: s.uniform(a, b - a)),
}


@dataclass(frozen=True)
class Prior:
    """One of PyMC's distributions, with numbers for its arguments."""

    law: str
    values: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> "Prior":
        name, given, named = _call(text)
        if name not in _LAWS:
            raise InputError(f"Unknown prior {name!r}. Choose from {', '.join(_LAWS)}.")
        arguments = _LAWS[name].arguments
        if len(given) > len(arguments) or sorted(named) != sorted(arguments[len(given) :]):
            raise InputError(f"Prior {text!r}: {name} takes {' and '.join(arguments)}.")
        values = dict(zip(arguments, given, strict=False)) | named
        for argument, value in values.items():
            if not math.isfinite(value) or (value <= 0 and argument not in _SIGNED):
                need = "finite" if argument in _SIGNED else "positive and finite"
                raise InputError(f"Prior {text!r}: {argument} must be {need}.")
        if name == "LogNormal" and abs(values["mu"]) > _LARGEST_LOG:
            raise InputError(
                f"Prior {text!r}: mu is the log of the median, so it must lie within "
                f"±{_LARGEST_LOG}."
            )
        if name == "Uniform" and values["lower"] >= values["upper"]:
            raise InputError(f"Prior {text!r}: lower must be below upper.")
        return cls(name, tuple(values[argument] for argument in arguments))

    def __str__(self) -> str:
        inside = ", ".join(f"{name}={value:.15g}" for name, value in self.arguments.items())
        return f"{self.law}({inside})"

    @property
    def arguments(self) -> dict[str, float]:
        return dict(zip(_LAWS[self.law].arguments, self.values, strict=True))

    def fits(self, support: Support) -> bool:
        """Whether every value that this prior allows lies in `support`."""
        own = _LAWS[self.law].support
        lower, upper = _RANGES[own] if own else self.values
        return _RANGES[support][0] <= lower and upper <= _RANGES[support][1]

    def scipy(self) -> Any:
        """The same distribution, frozen in SciPy. A vague prior's quantiles can lie beyond the
        range of floats, and are kept within it."""
        import numpy as np
        from scipy import stats

        law = _LAWS[self.law].scipy(stats, *self.values)
        exact, least = np.errstate(all="ignore")(law.ppf), 1e-300 if self.fits("positive") else None
        law.ppf = lambda q: np.clip(exact(q), least, 1e300)
        return law

    def log_unbounded(self, draws: Any) -> Any:
        """The log density on the scale that has no bounds, where a power of it widens or narrows
        it. On a parameter's own scale a flat prior would not move, and a lognormal would shift."""
        import numpy as np

        law = self.scipy()
        distances = [np.abs(draws - end) for end in law.support() if np.isfinite(end)]
        return law.logpdf(draws) + sum(np.log(np.maximum(it, 1e-300)) for it in distances)

    def typical(self, default: "Prior") -> float:
        """A value to start from: the median, unless the default prior finds that absurd.

        The median of a vague prior, such as Gamma(0.001, 0.001), can be 1e-299.
        """
        own, usual = self.scipy(), default.scipy()
        (low, high), median = usual.ppf(_BULK), own.ppf(0.5)
        return float(median if low <= median <= high else usual.ppf(0.5).clip(*own.ppf(_BULK)))

    def variable(self, name: str, **options: Any) -> Tensor:
        """A variable with this prior, in the PyMC model that is open."""
        import pymc as pm

        return getattr(pm, self.law)(name, **self.arguments, **options)


@dataclass(frozen=True)
class Default:
    """A parameter whose prior the user may replace."""

    prior: str
    support: Support
    meaning: str


def resolve(defaults: Mapping[str, Default], chosen: Mapping[str, str]) -> dict[str, Prior]:
    """Every prior of a model: the user's where given, else the default."""
    for name, text in chosen.items():
        if name not in defaults:
            raise InputError(
                f"This model has no prior named {name!r}. Its priors: {', '.join(defaults)}."
            )
        support = defaults[name].support
        if not Prior.parse(text).fits(support):
            lower, upper = _RANGES[support]
            raise InputError(
                f"The prior {text} allows values that {name} cannot take: "
                f"it lies between {lower:g} and {upper:g}."
            )
    return {name: Prior.parse(chosen.get(name, it.prior)) for name, it in defaults.items()}


def _call(text: str) -> tuple[str, list[float], dict[str, float]]:
    """The name, the positional numbers and the named numbers of `Name(1, b=2)`."""
    try:
        match ast.parse(text.strip(), mode="eval").body:
            case ast.Call(func=ast.Name(id=name), args=given, keywords=named):
                numbers = {str(word.arg): _number(word.value) for word in named}
                if len(numbers) == len(named):
                    return name, [_number(node) for node in given], numbers
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        pass
    raise InputError(f"Cannot read the prior {text!r}. Write it as LogNormal(mu=-1, sigma=2).")


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_number(operand)
    raise ValueError
