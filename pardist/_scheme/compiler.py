"""Compile kernels on demand, into a cache that many processes can share.

Numba's cache goes wrong when processes add different signatures to one index at once, and it
misses edits to callees. So each signature, processor and version of the source gets a folder
of its own.
"""

import contextlib
import functools
import hashlib
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding

from pardist._cache import writable_folder
from pardist._parallel.locks import locked
from pardist._physics.quadrature import WIDTH

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_COMPILED = re.compile(rb"@inline|@Kernel|@intrinsic|NamedTuple")
_PATIENCE = 120  # seconds to wait for another process that compiles the same kernel


class Activity:
    """What this process spent on compiling or loading kernels, and whom to tell of it."""

    seconds = 0.0
    announce: Callable[[str], None] = staticmethod(lambda name: None)


def inline(function: F) -> F:
    """A piece of a kernel."""
    options: Any = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


class Kernel:
    """A compiled function that Python calls. Tuple lengths are constants to the compiler."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._loaded: dict[Any, Any] = {}

    def specialise(self, *arguments: Any) -> Any:
        """The machine code for arguments of these types."""
        signature = tuple(numba.typeof(argument) for argument in arguments)
        if signature not in self._loaded:
            start = time.perf_counter()
            self._loaded[signature] = self._load(signature)
            Activity.seconds += time.perf_counter() - start
        return self._loaded[signature]

    def _load(self, signature: tuple[Any, ...]) -> Any:
        name = self._function.__name__
        source = _fingerprint(self._function.__code__.co_filename)
        digest = hashlib.sha256(f"{source} {signature}".encode()).hexdigest()[:20]
        folder = writable_folder(f"{name}-{digest}")
        is_cached = folder is not None and any(folder.rglob("*.nbc"))
        if not is_cached:
            Activity.announce(name)
        if folder is not None:
            turn = contextlib.nullcontext() if is_cached else _one_at_a_time(folder)
            # A cache that is damaged, full or locked for good only costs time.
            with contextlib.suppress(Exception), turn, _caching_in(folder):
                return numba.njit(signature, cache=True, **_OPTIONS)(self._function)
            for stale in folder.rglob("*.nb[ic]"):
                with contextlib.suppress(OSError):
                    stale.unlink()
        return numba.njit(signature, **_OPTIONS)(self._function)


@contextlib.contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Spares the other ranks the work. Correctness does not need it, so it may fail."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.enter_context(locked(folder / "lock", _PATIENCE))
        yield


@contextlib.contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = before


@functools.cache
def _fingerprint(own_file: str) -> str:
    package = Path(__file__).parents[1]
    paths = [*sorted(package.glob("_scheme/*.py")), Path(own_file)]
    sources = [text for path in paths if _COMPILED.search(text := path.read_bytes())]
    code = hashlib.sha256(b"".join(sources)).hexdigest()
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return f"{code} {WIDTH} {package} {sys.version} {numba.__version__} {processor}"
