"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

_SECONDS_BETWEEN_LINES = 30
_SECONDS_UNSEEN = 0.5
_watched = ContextVar("watched", default=False)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def counted[T](items: Iterable[T], noun: str, done: int, total: int, show: bool) -> Generator[T]:
    """The items, of which each is one more `done` once the caller has dealt with it."""
    if not show or done == total:
        yield from items
    elif _draws_bars():
        yield from _with_bar(items, noun, done, total)
    else:
        began = last = time.monotonic()
        say(f"{done:,} of {total:,} {noun} done")
        for count, item in enumerate(items, done + 1):
            yield item
            if (now := time.monotonic()) - last > _SECONDS_BETWEEN_LINES or count == total:
                last, spent = now, timedelta(seconds=round(now - began))
                say(f"{count:,} of {total:,} {noun} done after {spent}")


@contextmanager
def watched(show: bool) -> Iterator[None]:
    """Within this, whatever is `shown` gets a bar, if `show`."""
    token = _watched.set(show or _watched.get())
    try:
        yield
    finally:
        _watched.reset(token)


def shown[T](items: Iterable[T], noun: str, total: int | None) -> Generator[T]:
    """The items, under a passing bar if they are being `watched` and turn out to take a while."""
    items, began = iter(items), time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if _watched.get() and time.monotonic() - began > _SECONDS_UNSEEN:
            yield from (
                _with_bar(items, noun, done, total, transient=True) if _draws_bars() else items
            )


def _draws_bars() -> bool:
    from rich.console import Console

    console = Console(stderr=True)
    return console.is_terminal or console.is_jupyter


def _with_bar[T](
    items: Iterable[T], noun: str, done: int, total: int | None, *, transient: bool = False
) -> Generator[T]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(noun.capitalize()),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(
        *columns, console=console, refresh_per_second=2, transient=transient
    ) as bar:
        task = bar.add_task(noun, total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)
