"""Kernels as functions that Python can call. A run that finds them stored never imports Numba."""

import ctypes
import functools
import os
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pardist._compiler.arguments import ENTRY, FUNCTION, Call, Packer, Variant
from pardist._compiler.processor import checks_bounds, target_machine
from pardist._compiler.store import machine_codes
from pardist._errors import InputError

# Numba's convention: places for a result and an exception come first, and a status is returned.
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3)
_wanted_in_double: set[str] = set()  # the names of kernels


class CompileClock:
    """What this process spent on compiling or loading kernels, and whom to tell of it."""

    seconds = 0.0
    announce: Callable[[str], None] = staticmethod(lambda name: None)


class Kernel:
    """A compiled function, by its module and name. It keeps the tables of its last call alive."""

    def __init__(self, module: str, name: str) -> None:
        self._module = module
        self._name = name
        self._packers: dict[object, Packer] = defaultdict(Packer)  # as precisions take turns
        self._outcome = ctypes.c_void_p()

    def __call__(self, *arguments: Any) -> None:
        kinds, words = self._packer_for(arguments).pack(arguments)
        calls = [each for each in arguments if isinstance(each, Call) and each.variant]
        variant = Variant(self._module, self._name, kinds)
        function, *others = _functions(variant, *(call.variant for call in calls))
        for call, other in zip(calls, others, strict=True):
            call.words[FUNCTION] = other.address
        outcome = ctypes.byref(self._outcome)
        if function(outcome, outcome, words.buffer_info()[0]):
            cause = "reached outside an array" if checks_bounds() else "failed"
            raise RuntimeError(f"the {self._name} kernel {cause}")

    def deferred(self, *arguments: Any) -> Call:
        """Return a Call with these after the first argument. The caller must keep them alive."""
        kinds, words = self._packer_for(arguments).pack((0, *arguments))
        return Call(Variant(self._module, self._name, kinds), words)

    def _packer_for(self, arguments: tuple[Any, ...]) -> Packer:
        return self._packers[getattr(arguments[0], "dtype", None)]

    def expect_both_precisions(self) -> None:
        """Say that it will be called in double precision too, so that both compile side by side."""
        _wanted_in_double.add(self._name)


def require_compiler() -> None:
    """Refuse Numba's switch for running kernels as Python, which these kernels cannot do."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but pardist's kernels run only as machine code; unset it, "
            "and set PARDIST_CHECK_BOUNDS=1 if you are debugging them"
        )


@functools.cache
def _functions(*variants: Variant) -> list[Any]:
    """Return a kernel and those that it calls."""
    start = time.perf_counter()
    later = []
    if variants[0].name in _wanted_in_double:
        later = [variant.in_double() for variant in reversed(variants)]
    functions = [_loaded(code) for code in machine_codes(variants, later, CompileClock.announce)]
    CompileClock.seconds += time.perf_counter() - start
    return functions


@functools.cache
def _loaded(code: bytes) -> Any:
    from llvmlite import binding

    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = engine.get_function_address(ENTRY)
    function: Any = _PROTOTYPE(address)
    function.address = address
    function.engine = engine  # which owns the code
    return function
