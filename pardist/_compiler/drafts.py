"""A short cut through Numba, which leaves out the work that it repeats for each piece of a kernel.

Left alone, Numba would link, optimise and assemble each piece, and again within each caller. The
short cut overrides private steps, so `translation.py` tries it on a small function before it relies
on it.
"""

import copy
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEEDLESS_PASSES = (
    # These serve closures and expressions of whole arrays, which no kernel has.
    "InlineClosureLikes",
    "InlineOverloads",
    "NopythonRewrites",
    # These let a variable change its type, which none does.
    "ReconstructSSA",
    "PreLowerStripPhis",
)


class Draft(JITCodeLibrary):
    """LLVM code as Numba wrote it. It is linked only when it is read."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_llvm_str(self) -> str:
        return str(self.linked())

    def linked(self) -> Any:
        """Return it as a module, with all that it calls."""
        whole = self._final_module.clone()
        libraries = [self]
        for library in libraries:  # which grow by those that each one calls
            if isinstance(library, Draft):
                called = dict.fromkeys(library._linking_libraries)
                libraries += [each for each in called if each not in libraries]
            if library is not self:
                whole.link_in(library._get_module_for_linking(), preserve=True)
        return whole


class Drafter(Compiler):
    """Numba's pipeline, with a Draft as its output."""

    def define_pipelines(self) -> Any:
        for step in vars(Draft):
            if step != "linked" and not step.startswith("__") and not hasattr(JITCodeLibrary, step):
                raise AttributeError(f"it has no step {step}")
        codegen = copy.copy(self.state.targetctx.codegen())
        codegen.set_env = lambda *_: None  # a draft is never run
        self.state.library = Draft(codegen, self.state.func_id.func_name)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


def drafted(function: Callable[..., Any], **options: Any) -> Any:
    """Do what `numba.njit` does, but with one translation for all integer arguments."""
    piece: Any = numba.njit(**options, pipeline_class=Drafter)(function)
    template_for = piece.get_call_template
    # Numba would translate the piece again for each constant, which LLVM folds anyway.
    piece.get_call_template = lambda kinds, named: template_for(
        tuple(types.intp if isinstance(kind, types.Integer) else kind for kind in kinds), named
    )
    return piece
