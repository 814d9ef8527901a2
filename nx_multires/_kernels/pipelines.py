"""numba's compiler, with less repeated work.

numba optimises each function twice and makes machine code of it, anew at every level of calls.
Here both happen once, in the function that Python calls.
"""

from typing import Any

import numba
from llvmlite import binding

from nx_multires._kernels.internals import Compiler, JITCodeLibrary

# This leans on numba's private methods, so any other release compiles in its own, slower way.
_TRIED_RELEASE = 0, 68


class _WithoutEngine:
    """A wrapper of numba's code generator that skips the step which needs machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _OptimisedOnce(JITCodeLibrary):
    """A code library that is optimised in a single pass, after linking.

    With no references to count, one pass is enough. The hot loops are unrolled by hand.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # LLVM may then change how a callee is called. Under "internal" linkage it would keep its
        # name, by which code that is compiled later would find it, and crash.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.private
        options = binding.create_pipeline_tuning_options(2)
        options.loop_unrolling = options.loop_interleaving = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Unfinished(_OptimisedOnce):
    """A code library that stays unoptimised LLVM IR, to be linked into its callers."""

    @property
    def codegen(self) -> Any:
        return _WithoutEngine(self._codegen)

    def add_ir_module(self, module: Any) -> None:
        # LLVM would otherwise build one huge function, at a cost that grows faster than its size.
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class EntryCompiler(Compiler):
    """The compiler for a function that Python calls and that allocates nothing."""

    library_kind: type = _OptimisedOnce

    def define_pipelines(self) -> Any:
        if numba.version_info.short == _TRIED_RELEASE:
            state = self.state
            state.library = self.library_kind(state.targetctx.codegen(), "nx_multires")
            state.library.enable_object_caching()
        return super().define_pipelines()


class CalleeCompiler(EntryCompiler):
    """The compiler for a function that only ever runs inside a compiled caller."""

    library_kind = _Unfinished
