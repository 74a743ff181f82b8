"""Units of work that can run anywhere, in any order.

A task carries all that it needs and returns all that it makes, so workers need no shared disk.
"""

import hashlib
import json
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from parabayes._errors import InputError

type Task = Callable[[], Any]
type Outcomes[K] = Generator[tuple[K, Any]]


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of a result."""

    reason: str


def attempt(task: Task) -> Any:
    """Run a task on one core. Whatever goes wrong in it is its result."""
    import scipy.linalg  # noqa: F401 (a library must be loaded for its threads to be limited)

    try:
        with threadpool_limits(1):
            return task()
    except InputError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def fingerprint(*content: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def derive_seed(*content: Any) -> int:
    """A seed that depends on this alone. Its 48 bits survive a spreadsheet."""
    return int(fingerprint(*content)[:12], 16)
