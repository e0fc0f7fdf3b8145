"""The values, pointers and loops that vector forms are written with, over LLVM's instructions.

A vector form runs while a kernel is compiled. Its arguments stand for values that do not exist
yet, and each thing that it does with them adds an instruction to the kernel. LLVM cuts a vector
of any length to fit the processor, and does not change the order of a floating-point sum. This
module uses private parts of numba, so only `compiler.py` imports it at run time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model
from numba.np.numpy_support import as_dtype

_LANE_INDEX = ir.IntType(32)


def _bit_width(dtype: np.dtype) -> int:
    return 1 if dtype.kind == "b" else 8 * dtype.itemsize


def _llvm_type(dtype: np.dtype, lanes: int) -> Any:
    """LLVM's type for a vector of `dtype`, or for a scalar if `lanes` is 0."""
    floats = {32: ir.FloatType(), 64: ir.DoubleType()}
    bits = _bit_width(dtype)
    element = floats[bits] if dtype.kind == "f" else ir.IntType(bits)
    return ir.VectorType(element, lanes) if lanes else element


def _arithmetic(on_integers: Any, on_floats: Any = None) -> Any:
    def method(self: Value, right: Value | float) -> Value:
        instruction = on_floats if self.dtype.kind == "f" else on_integers
        return self._derive(instruction(self.builder, self.llvm, self._operand(right)))

    return method


def _comparison(symbol: str) -> Any:
    def method(self: Value, right: Value | float) -> Value:
        by_kind = {"f": self.builder.fcmp_ordered, "i": self.builder.icmp_signed}
        compare = by_kind.get(self.dtype.kind, self.builder.icmp_unsigned)
        return self._derive(compare(symbol, self.llvm, self._operand(right)), bool)

    return method


def _llvm_function(name: str) -> Any:
    def method(self: Value, *operands: Value | float) -> Value:
        arguments = [self.llvm, *map(self._operand, operands)]
        result = _llvm_type(self.dtype, 0 if "reduce" in name else self.lanes)
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        vector = f"v{self.lanes}" if self.lanes else ""
        element = f"{'f' if self.dtype.kind == 'f' else 'i'}{_bit_width(self.dtype)}"
        full_name = f"llvm.{name}.{vector}{element}"
        function = cgutils.get_or_insert_function(self.builder.module, signature, full_name)
        return self._derive(self.builder.call(function, arguments))

    return method


class Value:
    """A vector or a scalar, which behaves much like a NumPy array.

    Nothing is converted or broadcast by itself: a right operand must have the bit width and the
    lanes of the left one, or be a Python number. A scalar has 0 `lanes`.
    """

    def __init__(self, builder: IRBuilder, llvm: Any, dtype: Any) -> None:
        self.builder, self.llvm, self.dtype = builder, llvm, np.dtype(dtype)
        self.lanes: int = llvm.type.count if isinstance(llvm.type, ir.VectorType) else 0

    def _derive(self, llvm: Any, dtype: Any = None) -> Value:
        return Value(self.builder, llvm, self.dtype if dtype is None else dtype)

    def _operand(self, operand: Value | float) -> Any:
        return operand.llvm if isinstance(operand, Value) else self.llvm.type(operand)

    __add__ = _arithmetic(IRBuilder.add, IRBuilder.fadd)
    __sub__ = _arithmetic(IRBuilder.sub, IRBuilder.fsub)
    __mul__ = _arithmetic(IRBuilder.mul, IRBuilder.fmul)
    __floordiv__ = _arithmetic(IRBuilder.udiv)  # for integers that are not negative
    __and__ = _arithmetic(IRBuilder.and_)
    __or__ = _arithmetic(IRBuilder.or_)
    __xor__ = _arithmetic(IRBuilder.xor)
    __lshift__ = _arithmetic(IRBuilder.shl)
    __eq__ = _comparison("==")
    __ne__ = _comparison("!=")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    multiply_add = _llvm_function("fmuladd")
    count_bits = _llvm_function("ctpop")
    # The next five methods are for unsigned integers only.
    saturating_add = _llvm_function("uadd.sat")
    minimum = _llvm_function("umin")
    maximum = _llvm_function("umax")
    min = _llvm_function("vector.reduce.umin")
    sum = _llvm_function("vector.reduce.add")

    def __neg__(self) -> Value:
        return self * -1

    def __bool__(self) -> bool:
        raise TypeError("a Value is not known until the kernel runs; use `where` or `Emitter.when`")

    def __getitem__(self, lanes: int | slice) -> Value:
        if isinstance(lanes, int):
            return self._derive(self.builder.extract_element(self.llvm, _LANE_INDEX(lanes)))
        picks = list(range(self.lanes)[lanes])
        indices = ir.VectorType(_LANE_INDEX, len(picks))(picks)
        return self._derive(self.builder.shuffle_vector(self.llvm, self.llvm, indices))

    def spread(self, lanes: int) -> Value:
        """A vector with this scalar in every lane."""
        zeros = _llvm_type(self.dtype, lanes)(None)
        first = self.builder.insert_element(zeros, self.llvm, _LANE_INDEX(0))
        indices = ir.VectorType(_LANE_INDEX, lanes)(None)
        return self._derive(self.builder.shuffle_vector(first, first, indices))

    def fold(self, combine: Callable[[Value, Value], Value]) -> Value:
        """Reduce the vector to a scalar, by combining its two halves again and again."""
        half = self.lanes // 2
        return combine(self[:half], self[half:]).fold(combine) if half else self[0]

    def where(self, condition: Value, otherwise: Value | float) -> Value:
        """This value in the lanes where `condition` holds, and `otherwise` in the rest."""
        chosen = self.builder.select(condition.llvm, self.llvm, self._operand(otherwise))
        return self._derive(chosen)

    def astype(self, dtype: Any) -> Value:
        """Convert between integers, between floats, or from integers to floats."""
        old, new, builder = self.dtype, np.dtype(dtype), self.builder
        is_wider = new.itemsize > old.itemsize
        if old.kind == "f":
            convert = builder.fpext if is_wider else builder.fptrunc
        elif new.kind == "f":
            convert = builder.sitofp if old.kind == "i" else builder.uitofp
        elif is_wider:
            convert = builder.sext if old.kind == "i" else builder.zext
        else:
            convert = builder.trunc
        return self._derive(convert(self.llvm, _llvm_type(new, self.lanes)), new)

    def view(self, dtype: Any) -> Value:
        """The same bits as `dtype`, and as a scalar if they fill only one. A boolean is one bit."""
        lanes = max(self.lanes, 1) * _bit_width(self.dtype) // _bit_width(np.dtype(dtype))
        kind = _llvm_type(np.dtype(dtype), lanes if lanes > 1 else 0)
        return self._derive(self.builder.bitcast(self.llvm, kind), dtype)


def _as_int64(index: Value | int) -> Any:
    return index.astype(np.int64).llvm if isinstance(index, Value) else ir.IntType(64)(index)


@dataclass
class Pointer:
    """A position in a contiguous array, which is taken as flat. Bounds are not checked."""

    builder: IRBuilder
    address: Any
    dtype: np.dtype
    size: Value
    """The number of items in the whole array."""

    def __add__(self, items: Value | int) -> Pointer:
        return replace(self, address=self.builder.gep(self.address, [_as_int64(items)]))

    def __getitem__(self, index: Value | int) -> Value:
        return self.load(index, lanes=0)

    def load(self, start: Value | int, lanes: int) -> Value:
        address = self._cast(start, _llvm_type(self.dtype, lanes))
        loaded = self.builder.load(address, align=self.dtype.itemsize)
        return Value(self.builder, loaded, self.dtype)

    def store(self, start: Value | int, value: Value) -> None:
        address = self._cast(start, value.llvm.type)
        self.builder.store(value.llvm, address, align=self.dtype.itemsize)

    def _cast(self, start: Value | int, kind: Any) -> Any:
        return self.builder.bitcast((self + start).address, kind.as_pointer())


class Accumulator:
    """A variable that carries its `value` through loops and branches, and out of them."""

    def __init__(self, builder: IRBuilder, initial: Any, dtype: Any) -> None:
        self._builder, self._dtype = builder, dtype
        self._slot = cgutils.alloca_once_value(builder, initial)

    @property
    def value(self) -> Value:
        return Value(self._builder, self._builder.load(self._slot), self._dtype)

    @value.setter
    def value(self, value: Value) -> None:
        self._builder.store(value.llvm, self._slot)


class Emitter:
    """The variables, loops and branches of a vector form, which gets one as its first argument."""

    def __init__(self, builder: IRBuilder) -> None:
        self._builder = builder

    def variable(self, initial: float, dtype: Any, lanes: int = 0) -> Accumulator:
        return Accumulator(self._builder, _llvm_type(np.dtype(dtype), lanes)(initial), dtype)

    def range(self, start: Value | int, stop: Value, step: int = 1) -> Iterator[Value]:
        """A loop in the kernel. Python runs its body once, and must not `break` out of it."""
        limits = map(_as_int64, (start, stop, step))
        with cgutils.for_range_slice(self._builder, *limits) as (index, _):
            yield Value(self._builder, index, np.int64)

    def when(self, condition: Value) -> Any:
        """A `with` block that the kernel runs only if the scalar `condition` holds."""
        return self._builder.if_then(condition.llvm)

    @contextmanager
    def block(self) -> Iterator[Callable[[], None]]:
        """A `with` block that gives a function for leaving it early, from the end of a `when`."""
        end = self._builder.append_basic_block()
        yield lambda: self._builder.branch(end)
        self._builder.branch(end)
        self._builder.position_at_end(end)


class _VectorType(types.Type):
    """numba's type for a vector that one operation returns and another takes."""

    def __init__(self, element: np.dtype, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"{element}x{lanes}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _llvm_type(kind.element, kind.lanes))


def _argument(context: Any, builder: IRBuilder, llvm: Any, kind: Any) -> Value | Pointer:
    """What a vector form gets for an argument of numba's type `kind`. Integers become int64."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, llvm)
        size = Value(builder, array.nitems, np.int64)
        return Pointer(builder, array.data, as_dtype(kind.dtype), size)
    value = Value(builder, llvm, kind.element if isinstance(kind, _VectorType) else as_dtype(kind))
    return value.astype(np.int64) if isinstance(kind, types.Integer) else value


def intrinsic_type(name: str, vector_form: Callable[..., Any], returns: Any) -> Any:
    """numba's type of a function that writes the instructions of `vector_form` at each call."""
    if returns is None:
        result_type: Any = types.void
    elif isinstance(returns, tuple):
        result_type = _VectorType(np.dtype(returns[0]), returns[1])
    else:
        result_type = from_dtype(np.dtype(returns))

    def emit(context: Any, builder: IRBuilder, signature: Any, packed: Any) -> Any:
        pairs = zip(cgutils.unpack_tuple(builder, packed[0]), signature.args[0], strict=True)
        arguments = [_argument(context, builder, llvm, kind) for llvm, kind in pairs]
        result = vector_form(Emitter(builder), *arguments)
        return None if returns is None else result.llvm

    def resolve(_context: Any, *kinds: Any) -> Any:
        return result_type(types.StarArgTuple.from_types(kinds)), emit

    resolve.__name__ = name
    function, context = intrinsic(resolve), cpu_target.typing_context
    context.refresh()  # the function was not yet declared when this compilation began
    return context.resolve_value_type(function)
