"""Two short cuts through Numba's internals that shorten the first fit.

They apply only to the releases that they were tested with. Other releases take Numba's ordinary
way, which gives the same code and starts more slowly.
"""

from copy import copy
from typing import Any

import numba

_TESTED = numba.__version__.startswith("0.68.")


def load_lightly(dispatcher: Any) -> None:
    """Make a cached kernel load without Numba's registries, which only compiling needs."""
    if not _TESTED or not hasattr(dispatcher, "_cache"):
        return
    from numba.core.runtime import rtsys

    cache = dispatcher._cache

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload


def link_only() -> dict[str, Any]:
    """Options for a function that only other compiled code calls.

    Numba would optimise it and make machine code of it, and then do both again inside each
    caller. These options leave it to the callers.
    """
    if not _TESTED:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):
        _codegen: Any

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            self._codegen = copy(self._codegen)
            self._codegen.set_env = lambda *_: None  # There is no machine code to write it into.

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), function.__name__)
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}
