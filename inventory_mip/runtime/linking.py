"""Link-time optimisation: inner kernels get machine code only as part of their outermost caller.

numba optimises and emits every function together with all that it calls, so a helper five calls
deep is built five times.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_ENVIRONMENT = "_ZN08NumbaEnv"  # how the names of globals begin that numba sets after loading


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Hands its code to callers as it is. The engine gets only the globals that numba sets."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        code = self._shared_module = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        lines = [str(v) for v in code.global_variables if v.name.startswith(_ENVIRONMENT)]
        stub = self._final_module = llvm.parse_assembly("\n".join(lines))
        stub.name, stub.triple, stub.data_layout = code.name, code.triple, code.data_layout


class InnerPipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _InnerLibrary(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)
