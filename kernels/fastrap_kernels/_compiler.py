"""Numba's compiler, changed so that kernels compile sooner and to smaller code."""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, compiler_machinery, ir, typed_passes, untyped_passes

from ._simd import instruction

# Without the runtime, arrays are passed with no reference counting, which would dominate hot loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


# LLVM takes much longer over one huge function, so it may inline only routines of so many blocks.
_MOST_INLINED = 12
# These serve with-blocks, closures, array expressions, raises and the like.
_UNUSED_PASSES = {
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "WithLifting",
}


def _extreme(symbol: str) -> Any:
    """Make an instruction that takes the second of two numbers if ``second symbol first``."""

    def extreme(context: Any, first: Any, second: Any) -> Any:
        kind = context.unify_types(types.unliteral(first), types.unliteral(second))

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            compare = (
                builder.icmp_signed if getattr(kind, "signed", False) else builder.icmp_unsigned
            )
            compare = builder.fcmp_ordered if isinstance(kind, types.Float) else compare
            return builder.select(compare(symbol, args[1], args[0]), args[1], args[0])

        return kind(kind, kind), emit

    return instruction(extreme)


_EXTREMES = {"min": _extreme("<"), "max": _extreme(">")}


@functools.cache
def _plain_machine(features: str) -> Any:
    """Return a processor with this one's instructions, but no model of its own.

    For the latest models LLVM unrolls every loop eightfold, which makes much more code of the short
    loops that kernels are made of.
    """
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu="generic", features=features)


class _Library(codegen.JITCodeLibrary):
    """A library that does not optimise each function by itself, as Numba's does."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class KernelLibrary(_Library):
    """A library that optimises a kernel and all that it calls, once and as a whole."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # The fields of a record are constant only once the wrapper has set them.
            if not function.is_declaration:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # Being private lets a routine drop the many fields of its arguments that it ignores.
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_interleaving = tuning.slp_vectorization = False
        builder = binding.create_pass_builder(_plain_machine(self._codegen._tm_features), tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class RoutineLibrary(_Library):
    """A library that only keeps a routine for linking. Numba's would make code that never runs."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if len(function.blocks) > _MOST_INLINED and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    @property
    def codegen(self) -> Any:
        # With no machine code there is no place for the environment, which no routine uses.
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _unsigned(index: Any) -> Any:
    """Return the type of an index, with its signed integers made unsigned."""
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(own) for own in index])
    return types.uintp if isinstance(index, types.Integer) else index


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(compiler_machinery.FunctionPass):
    """Takes every index of an array as unsigned, unless the whole index is a constant.

    Numba would test each for a negative value, which keeps loops from being vectorised.
    """

    _name = "fastrap_unsigned_indices"

    def __init__(self) -> None:
        compiler_machinery.FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            is_read = isinstance(node, ir.Expr) and node.op == "getitem"
            if (is_read or isinstance(node, ir.SetItem)) and isinstance(
                signature.args[0], types.Array
            ):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _PlainExtremes(compiler_machinery.FunctionPass):
    """Replaces ``min`` and ``max`` by instructions. Numba compiles a function for each type."""

    _name = "fastrap_plain_extremes"

    def __init__(self) -> None:
        compiler_machinery.FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(own := assignment.value, ir.Global) and own.name in _EXTREMES:
                    own.value = _EXTREMES[own.name]
        return True


def _passes(state: Any) -> Any:
    """Return Numba's passes, with ours and without those for features that no kernel uses."""
    passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
    passes.passes = [own for own in passes.passes if own[0].__name__ not in _UNUSED_PASSES]
    passes.add_pass_after(_PlainExtremes, untyped_passes.IRProcessing)
    passes.add_pass_after(_UnsignedIndices, typed_passes.NoPythonSupportedFeatureValidation)
    passes.finalize()
    return passes


def dispatcher(function: Callable[..., Any], library: type, **options: Any) -> Any:
    """Wrap a function in a Numba dispatcher that compiles it into a library of the given class."""

    class Pipeline(compiler.CompilerBase):
        def define_pipelines(self) -> list[Any]:
            return [_passes(self.state)]

        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return numba.njit(pipeline_class=Pipeline, **_OPTIONS, **options)(function)
