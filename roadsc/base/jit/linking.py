"""Optimise and generate machine code once for each call from Python, not once for each function.

Numba makes every function a whole program, with a copy of all that it calls and an entry for
Python, so code at the foot of a chain of calls is compiled again at every level. Here a function
that a kernel calls is a `_Part`, which stops at LLVM's intermediate code, and only an `Entry`,
which Python calls, is taken further.
"""

from functools import cache, cached_property
from typing import Any

import llvmlite.binding as llvm
from numba import config, types
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler, CompileResult, compile_result
from numba.core.registry import CPUDispatcher
from numba.core.runtime._nrt_python import c_helpers

from roadsc.base.jit.cache import CodeCache, source_stamp

_WRAPPER, _COUNTING = "_ZN7cpython", "NRT_"  # Numba finds these functions by name
_LONG = 300  # lines. LLVM would optimise such a function again in each caller that it went into
_OLD_PASSES = not hasattr(JITCPUCodegen, "_pass_builder")  # as in Numba 0.61


class _Code(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function, which shrinks it severalfold before it is copied around."""
        if _OLD_PASSES:
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        builder, passes = self._codegen._pass_builder(), llvm.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)


def _users_of_objects(code: _Code) -> int:
    """How many functions need Python objects, as an entry does. Each has this message."""
    return sum("missing Environment" in value.name for value in code._final_module.global_variables)


def _mark(function: Any, *attributes: str) -> None:
    if llvm.llvm_version_info >= (22,):  # an older llvmlite puts them on the function's result
        for attribute in attributes:
            function.add_function_attribute(attribute)


@cache
def _name_helpers() -> None:
    """Tell LLVM where Numba's allocator is, which is all that a stored entry needs to run.

    Numba would also import its compiler and compile its reference counting, of which each entry
    has a copy.
    """
    for name, address in c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else _COUNTING + name, address)


class _PartCode(_Code):
    """Intermediate code, to be linked into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def attach(self, environment: Any) -> None:
        """Let code that needs Python objects, as `print` does, find them. It is not cached."""
        if _users_of_objects(self):
            holder = self.codegen.create_library(environment.env_name)
            holder.add_llvm_module(
                llvm.parse_assembly(f'@"{environment.env_name}" = common global i8* null')
            )
            holder.finalize()
            self.codegen.set_env(environment.env_name, environment)
            self._dynamic_globals.append(environment.env_name)

    @staticmethod
    def pack(compiled: Any) -> Any:
        description = compiled.fndesc
        description.typemap = description.calltypes = None
        bitcode = compiled.library._get_module_for_linking().as_bitcode()
        return bitcode, description, compiled.signature

    @classmethod
    def unpack(cls, context: Any, packed: Any) -> Any:
        bitcode, description, signature = packed
        code = cls(context.codegen(), description.qualname)
        code._shared_module, code._finalized = llvm.parse_bitcode(bitcode), True
        return compile_result(
            typing_context=context.typing_context,
            target_context=context,
            entry_point=code,
            library=code,
            fndesc=description,
            signature=signature,
            objectmode=False,
            lifted=(),
        )


class _EntryCode(_Code):
    """Machine code for a call from Python, with private copies of all its parts."""

    def _optimize_final_module(self) -> None:
        # LLVM may drop a private function once it is inlined, and the arguments that it ignores.
        # An "internal" one would keep its name, and a user's own Numba code could be bound to it.
        for function in self._final_module.functions:
            if function.name.startswith(_WRAPPER):  # it is long, and runs once a call
                _mark(function, "noinline", "optnone")
            elif not function.is_declaration and not function.name.startswith(_COUNTING):
                function.linkage = "private"
                if str(function).count("\n") > _LONG:
                    _mark(function, "noinline")
        if _OLD_PASSES:
            super()._optimize_final_module()
            return
        # The kernels' loops are short and branch, so copies of their bodies would gain nothing.
        tuning = llvm.create_pipeline_tuning_options(speed_level=min(int(config.OPT), 2))
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)

    def _get_module_for_linking(self) -> Any:
        """Only the name of the entry for Python. Nothing links to this, and it loads far sooner."""
        names = [function.name for function in self._final_module.functions]
        stubs = [f'define void @"{n}"() {{ ret void }}' for n in names if n.startswith(_WRAPPER)]
        return llvm.parse_assembly("\n".join(stubs))

    @staticmethod
    def pack(compiled: Any) -> Any:
        *rest, environments = compiled._reduce()
        # Those of the parts would import their modules, much of Numba among them.
        return *rest, environments if _users_of_objects(compiled.library) > 1 else ()

    @staticmethod
    def unpack(context: Any, packed: Any) -> Any:
        _name_helpers()
        return CompileResult._rebuild(context, *packed)


class _Compiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        from roadsc.base.jit.passes import pipeline  # a run that compiles nothing is spared it

        return [pipeline(self.state)]


class _PartCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        code = state.library = _PartCode(state.targetctx.codegen(), function.__qualname__)
        compiled = super().compile_extra(function)
        code.finalize()
        code.attach(compiled.environment)
        # Callers find a function by its entry point, which may be any object.
        state.targetctx.insert_user_function(code, compiled.fndesc, [code])
        return compiled._replace(entry_point=code)


class _EntryCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _EntryCode(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _Part(CPUDispatcher):
    """A function as other compiled functions see it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile again for each constant. LLVM folds them in anyway.
        constant = types.IntegerLiteral | types.BooleanLiteral
        plain = [types.unliteral(kind) if isinstance(kind, constant) else kind for kind in args]
        return super().get_call_template(plain, kws)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


class Entry(CPUDispatcher):
    """A function as Python sees it."""

    def __init__(self, function: Any, locals: Any, options: Any) -> None:
        super().__init__(function, locals, options, _EntryCompiler)
        self._stamp = source_stamp(function)
        self._cache = CodeCache(function, _EntryCode, self._stamp)

    def _compilation_chain_init_hook(self) -> None:
        """Numba would search all packages for extensions. It still does if it has to compile."""

    @cached_property
    def _part(self) -> _Part:
        part = _Part(self.py_func, self.locals, self.targetoptions, _PartCompiler)
        part._cache = CodeCache(self.py_func, _PartCode, self._stamp)
        return part

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._part)
