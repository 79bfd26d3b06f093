"""Writes LLVM's intermediate code for the three commonest things in a kernel by a shorter route than numba's.

They are an operator, an element of an array, and `min` or `max`. Each is still worked out by numba's own functions for
it, so the result is the same. What is left out is looking up the same implementation again, copying an array's whole
description to the stack for each element, and compiling a function for each `min` of two numbers.
"""

import operator
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.lowering import Lower

_COMPARISONS: dict[Any, Any] = {min: operator.lt, max: operator.gt}


def comparison_for(function: Any, arguments: Any) -> Any:
    """The comparison that this call makes, if it is `min` or `max` of several numbers. Otherwise None."""
    is_of_numbers = len(arguments) > 1 and all(isinstance(each, types.Integer | types.Float) for each in arguments)
    return _COMPARISONS.get(function.typing_key) if is_of_numbers and isinstance(function, types.Function) else None


class ShortLower(Lower):  # type: ignore[misc]
    def init(self) -> None:
        super().init()
        self._operators: dict[tuple[Any, ...], Any] = {}

    def lower_block(self, block: Any) -> None:
        """numba would prepare an error message for every statement."""
        self.pre_block(block)
        try:
            for statement in block.body:
                self.loc = statement.loc
                self.lower_inst(statement)
        except Exception as error:
            error.add_note(f"While compiling {self.loc}")
            raise
        self.post_block(block)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        if expr.static_rhs is not ir.UNDEFINED:  # A constant power.
            return super().lower_binop(resty, expr, op)
        signature = self.fndesc.calltypes[expr]
        key = (op, *signature.args)
        if key not in self._operators:
            function = self.context.typing_context.resolve_value_type(op)
            resolved = self.metadata["typing"].resolve_function_type(function, signature.args, {})
            self._operators[key] = self.context.get_function(function, resolved)
        operands = self._cast_var(expr.lhs, signature.args[0]), self._cast_var(expr.rhs, signature.args[1])
        result = self._operators[key](self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        from numba.cpython.builtins import do_minmax

        signature = self.fndesc.calltypes[expr]
        comparison = comparison_for(self.typeof(expr.func.name), signature.args)
        if comparison is None or expr.vararg:
            return super().lower_call(resty, expr)
        numbers = list(map(self._cast_var, expr.args, signature.args))
        result = do_minmax(self.context, self.builder, signature.args, numbers, comparison)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        from numba.np.arrayobj import load_item

        pointer = self._element(value, index, signature)
        if pointer is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        element = load_item(self.context, self.builder, signature.args[0], pointer)
        return self.context.cast(self.builder, element, signature.return_type, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> None:
        from numba.np.arrayobj import store_item

        pointer = self._element(target_var, index_var, signature)
        if pointer is None:
            super().lower_setitem(target_var, index_var, value_var, signature)
            return
        array_type, _, value_type = signature.args
        value = self.context.cast(self.builder, self._cast_var(value_var, value_type), value_type, array_type.dtype)
        store_item(self.context, self.builder, array_type, value, pointer)

    def _element(self, array_var: Any, index_var: Any, signature: Any) -> Any:
        """Its address, or None unless there is an integer for each of an array's axes."""
        from numba.np.arrayobj import fix_integer_index

        context = self.context
        builder = self.builder
        array_type, index_type = signature.args[:2]
        is_tuple = isinstance(index_type, types.containers.BaseTuple)
        index_types = list(index_type) if is_tuple else [index_type]
        if type(array_type) is not types.Array or array_type.ndim != len(index_types) or context.enable_boundscheck:
            return None
        if not all(isinstance(each, types.Integer) for each in index_types):
            return None
        array = self._cast_var(array_var, array_type)
        model = context.data_model_manager[array_type]
        shape = cgutils.unpack_tuple(builder, model.get(builder, array, "shape"))
        strides = (
            None if array_type.layout == "C" else cgutils.unpack_tuple(builder, model.get(builder, array, "strides"))
        )
        index = self._cast_var(index_var, index_type)
        given = cgutils.unpack_tuple(builder, index) if is_tuple else [index]
        indexes = [fix_integer_index(context, builder, *each) for each in zip(index_types, given, shape, strict=True)]
        data = model.get(builder, array, "data")
        return cgutils.get_item_pointer2(context, builder, data, shape, strides, array_type.layout, indexes)

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        """numba would also ask LLVM for its size, for a debugger."""
        return cgutils.alloca_once(self.builder, lltype, name=name)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if self.context.enable_nrt or name in self._singly_assigned_vars:
            super().storevar(value, name, argidx)
        else:  # There is no old value to release.
            self.builder.store(value, self.getvar(name))
