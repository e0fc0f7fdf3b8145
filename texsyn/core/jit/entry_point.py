"""Put a C function in front of a compiled kernel, so that it can be called without numba.

The function takes a place for an error, and then the values of `arguments.flattened`. An array
comes as its Python object. This module uses private parts of numba.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.np.numpy_support import as_dtype

from texsyn.core.jit.arguments import C_TYPES
from texsyn.core.jit.machine_code import MachineCode

_TUPLES = types.Tuple, types.UniTuple, types.NamedTuple, types.NamedUniTuple
_ADDRESS, _SIZE = cgutils.voidptr_t, cgutils.intp_t
_ERROR = ir.LiteralStructType([_ADDRESS, ir.IntType(64)])
# The start of NumPy's PyArrayObject, which its C interface fixes: Python's header, the data, the
# number of axes, the shape and the strides.
_HEADER = ir.ArrayType(ir.IntType(8), object.__basicsize__)
_ARRAY = ir.LiteralStructType([_HEADER, _ADDRESS, cgutils.int32_t, *[_SIZE.as_pointer()] * 2])


def _letters(kind: Any) -> str:
    """`MachineCode`'s letters for a value of numba's type `kind`."""
    if isinstance(kind, _TUPLES):
        return "".join(map(_letters, kind.types))
    if isinstance(kind, types.Boolean | types.Integer | types.Float):
        return as_dtype(kind).kind
    if isinstance(kind, types.Array):
        return "O"
    raise TypeError(f"a kernel takes arrays, numbers and tuples of them, but not {kind}")


def _number_type(letter: str) -> Any:
    return from_dtype(np.dtype(C_TYPES[letter]))


def _c_type(context: Any, letter: str) -> ir.Type:
    if not letter:
        return ir.VoidType()
    return _ARRAY.as_pointer() if letter == "O" else context.get_data_type(_number_type(letter))


def _array(context: Any, builder: ir.IRBuilder, kind: Any, given: Any) -> Any:
    fields = builder.load(given)
    data, shape, strides = (builder.extract_value(fields, place) for place in (1, 3, 4))

    def along_axes(numbers: Any) -> list[Any]:
        return [builder.load(builder.gep(numbers, [_SIZE(axis)])) for axis in range(kind.ndim)]

    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=builder.bitcast(data, array.data.type),
        shape=along_axes(shape),
        strides=along_axes(strides),
        itemsize=as_dtype(kind.dtype).itemsize,
        meminfo=None,
    )
    return array._getvalue()


def _argument(context: Any, builder: ir.IRBuilder, kind: Any, given: Iterator[Any]) -> Any:
    """A value of numba's type `kind`, built from the next of the C function's arguments."""
    if isinstance(kind, _TUPLES):
        items = [_argument(context, builder, item, given) for item in kind.types]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, next(given))
    passed = _number_type(_letters(kind))
    number = context.data_model_manager[passed].from_data(builder, next(given))
    return context.cast(builder, number, passed, kind)


def _emit(compiled: Any, module: ir.Module, code: MachineCode) -> None:
    context, signature = compiled.target_context, compiled.signature
    parameters = [_ERROR.as_pointer(), *(_c_type(context, letter) for letter in code.parameters)]
    prototype = ir.FunctionType(_c_type(context, code.result), parameters)
    function = ir.Function(module, prototype, code.entry_point)
    builder, given = ir.IRBuilder(function.append_basic_block()), iter(function.args)
    error = next(given)
    status, result = context.call_conv.call_function(
        builder,
        context.declare_function(module, compiled.fndesc),
        signature.return_type,
        signature.args,
        [_argument(context, builder, kind, given) for kind in signature.args],
    )
    with builder.if_then(status.is_user_exc):
        raised = builder.load(status.excinfoptr)
        address, size = (builder.extract_value(raised, place) for place in (0, 1))
        size = builder.sext(size, ir.IntType(64))
        builder.store(cgutils.make_anonymous_struct(builder, [address, size]), error)
    if code.result:
        passed = _number_type(code.result)
        result = context.cast(builder, result, signature.return_type, passed)
        builder.ret(context.data_model_manager[passed].as_data(builder, result))
    else:
        builder.ret_void()


@global_compiler_lock
def machine_code(dispatcher: Any, kinds: tuple) -> MachineCode:
    """Compile numba's `dispatcher` for arguments of the types `kinds`."""
    parameters = "".join(map(_letters, kinds))
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    returned = types.unliteral(compiled.signature.return_type)
    if not isinstance(returned, types.NoneType | types.Boolean | types.Integer | types.Float):
        raise TypeError(f"a kernel returns a number or nothing, but not {returned}")
    if compiled.library.has_dynamic_globals:
        raise TypeError("a kernel cannot hold addresses of this process; pass the value in")
    functions = compiled.library._final_module.functions
    declared = (function.name for function in functions if function.is_declaration)
    code = MachineCode(
        objects=(),
        entry_point=f"enter_{compiled.fndesc.mangled_name}",
        imports=tuple(name for name in declared if not name.startswith("llvm.")),
        parameters=parameters,
        result="" if returned == types.none else _letters(returned),
    )
    library = compiled.library.codegen.create_library(code.entry_point)
    library.enable_object_caching()
    module = library.create_ir_module(code.entry_point)
    _emit(compiled, module, code)
    library.add_ir_module(module)
    library.finalize()
    objects = compiled.library._get_compiled_object(), library._get_compiled_object()
    return code._replace(objects=objects)
