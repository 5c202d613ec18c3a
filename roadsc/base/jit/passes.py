"""Numba's passes from bytecode to LLVM's intermediate code, with less work for the same result.

Numba asks anew what type each `a + b` has, keeps every variable in memory, copies an array's whole
description to read one item, and begins every loop by dividing by its step. LLVM undoes all that,
but writing and undoing it takes a third of the time.
"""

import operator
from collections import Counter
from typing import Any

from numba import types
from numba.core import cgutils, ir, typed_passes, untyped_passes
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import get_definition, guard
from numba.core.lowering import Lower
from numba.core.typing import signature
from numba.cpython.builtins import do_minmax
from numba.np.arrayobj import load_item, store_item

_SCALAR = types.Number | types.Boolean
_COUNTER = types.range_iter64_type
_COMPARISONS: dict[Any, Any] = {min: operator.lt, max: operator.gt}
_ANSWERS: dict[Any, Any] = {}


class _Typing:
    """Numba's typing context, with a memory for what its built-in functions make of scalars."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        if _comparison(function, args):
            return signature(self._context.unify_types(*args), *args)
        key = (function, *args)
        if not kws and key in _ANSWERS:
            return _ANSWERS[key]
        found = self._context.resolve_function_type(function, args, kws)
        # What returns an array is compiled one way for a `lean` caller and another for a `kernel`.
        built_in = isinstance(function, types.Function) or function is operator.getitem
        if built_in and not kws and found and isinstance(found.return_type, _SCALAR):
            _ANSWERS[key] = found
        return found

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        key = (operator.setitem, target, index, value)
        if not (_names_an_item(target, index) and key in _ANSWERS):
            _ANSWERS[key] = self._context.resolve_setitem(target, index, value)
        return _ANSWERS[key]


def _comparison(function: Any, args: Any) -> Any:
    """`<` for `min` and `>` for `max` of scalars, which Numba would compile as functions."""
    comparison = _COMPARISONS.get(getattr(function, "typing_key", None))
    return len(args) > 1 and all(isinstance(kind, _SCALAR) for kind in args) and comparison


def _names_an_item(array: Any, index: Any) -> bool:
    indices = list(index) if isinstance(index, types.BaseTuple) else [index]
    return (
        isinstance(array, types.Array)
        and array.layout == "C"
        and isinstance(array.dtype, _SCALAR)
        and len(indices) == array.ndim
        and all(isinstance(one, types.Integer) for one in indices)
    )


class _Lower(Lower):
    def init(self) -> None:
        super().init()
        self._operations: dict[Any, Any] = {}
        if not self.context.enable_nrt:
            self._singly_assigned_vars = _set_once(self.func_ir.blocks)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op == "getiter" and self._counts_up(expression.value):
            return self._begin_loop(result, expression.value)
        if expression.op == "iternext" and self.typeof(expression.value.name) == _COUNTER:
            return self._continue_loop(result, expression.value)
        return super().lower_expr(result, expression)

    def _counts_up(self, steps: Any) -> bool:
        """Whether a variable is `range(stop)` or `range(start, stop)`, of 64-bit numbers."""
        made = guard(get_definition, self.func_ir, steps)
        if self.typeof(steps.name) != types.range_state64_type or not isinstance(made, ir.Expr):
            return False
        function = made.op == "call" and not made.vararg and self.typeof(made.func.name)
        return getattr(function, "typing_key", None) is range and len(made.args) < 3

    def _begin_loop(self, result: Any, steps: Any) -> Any:
        builder, models = self.builder, self.context.data_model_manager
        start, stop = (
            models[types.range_state64_type].get(builder, self.loadvar(steps.name), end)
            for end in ("start", "stop")
        )
        left = builder.select(
            builder.icmp_signed("<", start, stop), builder.sub(stop, start), start.type(0)
        )
        parts = {
            "iter": cgutils.alloca_once_value(builder, start),
            "stop": stop,
            "step": start.type(1),
            "count": cgutils.alloca_once_value(builder, left),
        }
        counter = self.context.get_constant_null(result)
        for name, part in parts.items():
            counter = models[result].set(builder, counter, part, name)
        return counter

    def _continue_loop(self, result: Any, counter: Any) -> Any:
        """The next number, and whether there is one."""
        builder, model = self.builder, self.context.data_model_manager[_COUNTER]
        state = self.loadvar(counter.name)
        at, step, count = (model.get(builder, state, name) for name in ("iter", "step", "count"))
        number, left = builder.load(at), builder.load(count)
        more = builder.icmp_signed(">", left, left.type(0))
        with builder.if_then(more):
            builder.store(builder.sub(left, left.type(1), flags=["nsw"]), count)
            builder.store(builder.add(number, step), at)
        pair = builder.insert_value(self.context.get_constant_null(result), number, 0)
        return builder.insert_value(pair, more, 1)

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        call = self.fndesc.calltypes[expression]
        if not all(isinstance(kind, _SCALAR) for kind in call.args):
            return super().lower_binop(result, expression, operation)
        left, right = expression.lhs, expression.rhs
        if operation is operator.pow and self.typeof(right.name) == types.literal(2):  # no loop
            operation, right, call = operator.mul, left, signature(*[call.return_type] * 3)
        if (operation, call) not in self._operations:
            typing = _Typing(self.context.typing_context)
            function = typing.resolve_value_type(operation)
            exact = typing.resolve_function_type(function, call.args, {})
            self._operations[operation, call] = self.context.get_function(function, exact)
        operands = tuple(map(self._cast_var, (left, right), call.args))
        value = self._operations[operation, call](self.builder, operands)
        return self.context.cast(self.builder, value, call.return_type, result)

    def _lower_call_normal(self, function: Any, expression: Any, call: Any) -> Any:
        if not (comparison := _comparison(function, call.args)):
            return super()._lower_call_normal(function, expression, call)
        values = self.fold_call_args(function, call, expression.args, expression.vararg, ())
        return do_minmax(self.context, self.builder, call.args, values, comparison)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, call: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, call)
        kind = self.typeof(array.name)
        item = load_item(self.context, self.builder, kind, address)
        return self.context.cast(self.builder, item, kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, call: Any) -> Any:
        if (
            not isinstance(call.args[2], _SCALAR)
            or (address := self._address(array, index)) is None
        ):
            return super().lower_setitem(array, index, value, call)
        kind = self.typeof(array.name)
        return store_item(
            self.context, self.builder, kind, self._cast_var(value, kind.dtype), address
        )

    def _address(self, array: Any, index: Any) -> Any:
        """Where one item of a contiguous array lies, or None for any other kind of indexing."""
        context, builder = self.context, self.builder
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        if context.enable_boundscheck or not _names_an_item(kind, index_kind):
            return None
        model, value = context.data_model_manager[kind], self.loadvar(array.name)
        shape, indices = model.get(builder, value, "shape"), self.loadvar(index.name)
        several, flat = isinstance(index_kind, types.BaseTuple), None
        for axis, one in enumerate(index_kind if several else [index_kind]):
            length = builder.extract_value(shape, axis)
            at = builder.extract_value(indices, axis) if several else indices
            at = context.cast(builder, at, one, types.intp)
            if one.signed:  # a negative index counts from the end
                at = builder.select(
                    builder.icmp_signed("<", at, at.type(0)), builder.add(at, length), at
                )
            flat = at if flat is None else builder.add(builder.mul(flat, length), at)
        return builder.gep(model.get(builder, value, "data"), [flat])


def _set_once(blocks: dict[int, Any]) -> set[str]:
    """The variables that need no memory: set once, on every way to their uses and above them."""
    counts = Counter(
        line.target.name for block in blocks.values() for line in block.find_insts(ir.Assign)
    )
    flow, above = compute_use_defs(blocks), compute_cfg_from_blocks(blocks).dominators()
    home = {name: at for at, names in flow.defmap.items() for name in names if counts[name] == 1}
    return set(home) - {
        name
        for at, names in flow.usemap.items()
        for name in names & home.keys()
        if home[name] >= at or home[name] not in above[at]
    }


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "roadsc_lowering"
    lowering_class = _Lower


def pipeline(state: Any) -> Any:
    """The passes for the function that `state` describes."""
    state.typingctx = _Typing(state.typingctx)
    # For closures, comprehensions and array expressions, which kernels do without.
    needless = {untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites}
    if not state.flags.nrt:  # it marks where references end
        needless.add(typed_passes.IRLegalization)
    manager = DefaultPassBuilder.define_nopython_pipeline(state)
    manager.passes = [
        (_Lowering if step is typed_passes.NativeLowering else step, about)
        for step, about in manager.passes
        if step not in needless
    ]
    manager.finalize()
    return manager
