"""Checks of what a user passes."""

import math
import secrets
from collections.abc import Iterable
from numbers import Integral, Real

from parabayes._errors import InputError


def require_choice(option: str, value: object, choices: Iterable[object]) -> None:
    if value not in (choices := tuple(choices)):
        raise InputError(f"Unknown {option} {value!r}. Choose from {', '.join(map(str, choices))}.")


def require_positive(option: str, value: object) -> float:
    """`value` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{option} must be a number above 0, not {value!r}.")
    return float(value)


def require_whole(option: str, value: object, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        limits = f"from {least} to {most}" if most < math.inf else f"of {least} or more"
        raise InputError(f"{option} must be a whole number {limits}, not {value!r}.")
    return int(value)


LARGEST_SEED = 2**63 - 1


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a new one that is short enough to type."""
    return (
        secrets.randbelow(10**9) if seed is None else require_whole("seed", seed, 0, LARGEST_SEED)
    )
