"""How LLVM's intermediate code becomes machine code.

numba optimises every function and turns it into machine code, then links it into its callers and does both again.
Here a part stays as intermediate code, and only the kernel that holds it is optimised, once. The wrapper that unpacks
Python's arguments is often longer than its kernel and only calls C functions, so it is not optimised at all. LLVM may
not reorder or fuse arithmetic, so none of this changes a result.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary

_MOST_INLINED_INSTRUCTIONS = 700


class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    _unrolls = False

    def add_ir_module(self, ir_module: Any) -> None:
        if ir_module.name == "wrapper":
            for function in ir_module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        # A function is linked in only if something already there calls it, so each must come after its callers.
        self._linking_libraries = list(dict.fromkeys(_called_by(self)))[::-1]
        super().finalize()

    def _optimize_functions(self, ll_module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # A part's name is unique only in the process that compiled it, so no other kernel may find it by name.
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        tuning = llvm.create_pipeline_tuning_options(speed_level=3 if self._unrolls else 2)
        tuning.loop_unrolling = self._unrolls
        tuning.loop_vectorization = True
        tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class UnrolledLibrary(KernelLibrary):
    _unrolls = True


class AllocatingLibrary(KernelLibrary):
    """numba's own three rounds of optimisation are there to remove the counting of references."""

    _optimize_functions = JITCodeLibrary._optimize_functions
    _optimize_final_module = JITCodeLibrary._optimize_final_module


class PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """It is linked into kernels, and never given to the execution engine."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, ir_module: Any) -> None:
        # LLVM would copy a long part into its only caller, and optimise it again there, to save one call.
        for function in ir_module.functions:
            length = sum(len(block.instructions) for block in function.blocks)
            if length > _MOST_INLINED_INSTRUCTIONS and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        pass

    def finalize(self) -> None:
        self._finalized = True


def _called_by(library: Any) -> Iterator[Any]:
    """Each after all that it calls. Only a part does not already hold those."""
    for called in dict.fromkeys(library._linking_libraries):
        if isinstance(called, PartLibrary):
            yield from _called_by(called)
        yield called
