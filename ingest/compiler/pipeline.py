"""numba's passes from Python's bytecode to LLVM's intermediate code, less the work whose result is never used.

Most of that work finds where each variable dies, which matters only where references to arrays are counted.

This folder uses numba's private names, which is why pyproject.toml pins its minor version.
"""

from types import CodeType
from typing import Any

from numba.core import typed_passes, types, untyped_passes
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import build_definitions
from numba.core.rewrites import rewrite_registry
from numba.core.ssa import reconstruct_ssa
from numba.core.typing import signature

from ingest.compiler.lowering import ShortLower, comparison_for
from ingest.compiler.progress import observers


class Pipeline(CompilerBase):  # type: ignore[misc]
    def __init__(self, library_class: Any, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._library_class = library_class

    def compile_extra(self, function: Any) -> Any:
        if observers:
            observers[-1].compiling()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = state.metadata["typing"] = _TypingContext(state.typingctx, state.flags.nrt)
        state.library = self._library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        needless = self._needless_passes()
        passes = DefaultPassBuilder.define_nopython_pipeline(state)
        passes.passes = [(_SHORTER.get(each, each), words) for each, words in passes.passes if each not in needless]
        passes.finalize()
        return [passes]

    def _needless_passes(self) -> list[Any]:
        """Each of these analyses the whole function, even when it has nothing to change."""
        needless = [untyped_passes.IRProcessing, untyped_passes.WithLifting, typed_passes.AnnotateTypes]
        if not any(isinstance(constant, CodeType) for constant in self.state.func_id.code.co_consts):
            needless += [untyped_passes.InlineClosureLikes, untyped_passes.MakeFunctionToJitFunction]
        if not self.state.flags.nrt:
            needless.append(typed_passes.NopythonRewrites)  # Fuses expressions on whole arrays.
            needless.append(typed_passes.IRLegalization)  # Releases each variable where it dies.
        return needless


class _TypingContext:
    """Type inference goes over a function until nothing changes, and asks again each time what `a + b` gives."""

    _signatures: dict[tuple[Any, ...], Any] = {}  # noqa: RUF012  # Shared by every function.

    def __init__(self, context: Any, counts_references: bool) -> None:
        self._context = context
        self._counts_references = counts_references

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(each, types.Type) and each.is_precise() for each in arguments):
            return self._context.resolve_function_type(function, arguments, keywords)
        key = (self._counts_references, function, *arguments)
        if self._signatures.get(key) is None:
            self._signatures[key] = self._resolve(function, arguments)
        return self._signatures[key]

    def _resolve(self, function: Any, arguments: Any) -> Any:
        plain = tuple(map(types.misc.unliteral, arguments))
        if comparison_for(function, plain):
            return signature(self._context.unify_types(*plain), *plain)
        if isinstance(function, types.Dispatcher):  # Or a part would be compiled again for each constant that it gets.
            arguments = plain
        return self._context.resolve_function_type(function, arguments, {})


@register_pass(mutates_CFG=False, analysis_only=False)
class _GenericRewrites(untyped_passes.GenericRewrites):  # type: ignore[misc]
    _name = "watchkeeper_rewrites"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for rewrite_class in rewrite_registry.rewrites["before-inference"]:
            rewrite = rewrite_class(state)
            for label in reversed(blocks):
                while rewrite.match(state.func_ir, blocks[label], state.typemap, state.calltypes):
                    blocks[label] = rewrite.apply()
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _ReconstructSSA(untyped_passes.ReconstructSSA):  # type: ignore[misc]
    _name = "watchkeeper_ssa"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = reconstruct_ssa(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _StripPhis(typed_passes.PreLowerStripPhis):  # type: ignore[misc]
    _name = "watchkeeper_strip_phis"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = self._strip_phi_nodes(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "watchkeeper_lowering"
    lowering_class = ShortLower


_SHORTER = {
    untyped_passes.GenericRewrites: _GenericRewrites,
    untyped_passes.ReconstructSSA: _ReconstructSSA,
    typed_passes.PreLowerStripPhis: _StripPhis,
    typed_passes.NativeLowering: _Lowering,
}
