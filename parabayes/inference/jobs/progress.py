"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Generator, Iterable
from datetime import timedelta

from rich import progress
from rich.console import Console

_SECONDS_BETWEEN_LINES = 30


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def counted[T](items: Iterable[T], noun: str, done: int, total: int, show: bool) -> Generator[T]:
    """The items, of which each is one more `done` once the caller has dealt with it."""
    console = Console(stderr=True)
    if not show or done == total:
        yield from items
    elif console.is_terminal or console.is_jupyter:
        columns = (
            progress.TextColumn(noun.capitalize()),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(*columns, console=console, refresh_per_second=2) as bar:
            task = bar.add_task(noun, total=total, completed=done)
            for item in items:
                yield item
                bar.advance(task)
    else:
        began = last = time.monotonic()
        say(f"{done:,} of {total:,} {noun} done")
        for count, item in enumerate(items, done + 1):
            yield item
            if (now := time.monotonic()) - last > _SECONDS_BETWEEN_LINES or count == total:
                last, spent = now, timedelta(seconds=round(now - began))
                say(f"{count:,} of {total:,} {noun} done after {spent}")
