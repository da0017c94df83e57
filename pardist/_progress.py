"""A way for long stretches of set-up to say how far they are, if anybody listens."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[float, str], None]  # is told the fraction that is done, and of what

_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def tracked(pieces: Sequence[T], what: str) -> Iterator[T]:
    """Yield the pieces of some work, and tell of each when it is done."""
    for done, piece in enumerate(pieces, 1):
        yield piece
        if listener := _LISTENER.get():
            listener(done / len(pieces), what)
