"""How a stage tells whoever is watching that it has done some of its work."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Watcher = Callable[[str, int | None], AbstractContextManager[Callable[[], None]]]
"""Given a label and the number of steps, if known, it yields a function to call after each step."""


def _unwatched(label: str, total: int | None) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


watcher: ContextVar[Watcher] = ContextVar("watcher", default=_unwatched)


def tracked(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """The same items, with one step of progress reported after each."""
    with watcher.get()(label, total) as advance:
        for item in items:
            yield item
            advance()
