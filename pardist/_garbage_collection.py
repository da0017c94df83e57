"""Importing and compiling make many objects and little garbage, so collecting then is wasted."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def paused_collector() -> Iterator[None]:
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            if not gc.get_freeze_count():  # or the caller's frozen objects would thaw
                # This makes all objects old, so that the next collection does not scan them.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
