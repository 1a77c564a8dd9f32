"""Compiles a kernel and all that it calls as one unit.

Left alone, Numba optimises every function and makes machine code of it, and then does both again
inside each of its callers. Here a routine stops at LLVM's plain form. That reaches into Numba, so
a release that it was not written for compiles in the usual way, which only takes longer.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, typed_passes

from graphlode.kernels.unsigned import UnsignedIndexes

_WRITTEN_FOR = (0, 68)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only what shrinks a function cheaply, before it is copied into its callers."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class Routine(_Library):
    """It has no machine code of its own, so no address and no globals to set."""

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "Routine":
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass


class Kernel(_Library):
    has_long_loops = True

    def finalize(self) -> None:
        self._entries = {function.name for function in self._definitions()}
        callees = _reached_from(self, {})
        for routine in (each for each in callees if isinstance(each, Routine)):
            self._final_module.link_in(routine._final_module, preserve=True)
        self._linking_libraries = [each for each in callees if not isinstance(each, Routine)]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._definitions():
            if function.name in self._entries:
                function.add_function_attribute("noinline")  # else its wrapper gets a second copy
            else:
                function.linkage = "internal"  # so that unused arguments and copies go
        tuning = llvm.create_pipeline_tuning_options(speed_level=2 + self.has_long_loops)
        tuning.loop_vectorization = tuning.loop_interleaving = self.has_long_loops
        tuning.loop_unrolling = self.has_long_loops
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)

    def _definitions(self) -> list[Any]:
        return [each for each in self._final_module.functions if not each.is_declaration]


class SearchKernel(Kernel):
    has_long_loops = False


def _reached_from(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    for callee in library._linking_libraries:
        if callee not in found:
            found[callee] = None
            if isinstance(callee, Routine):
                _reached_from(callee, found)
    return found


def pipeline(library_class: type[_Library]) -> type:
    """For Numba's `pipeline_class`."""

    class Pipeline(compiler.Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
            library = library_class(target.codegen(), "graphlode")
            library.enable_object_caching()
            super().__init__(typing, target, library, *rest)

        def define_pipelines(self) -> list[Any]:
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(UnsignedIndexes, typed_passes.NoPythonSupportedFeatureValidation)
            passes.finalize()
            return [passes]

    return Pipeline if numba.version_info.short == _WRITTEN_FOR else compiler.Compiler
