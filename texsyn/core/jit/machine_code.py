"""Load a compiled kernel with LLVM alone, since importing numba takes a quarter of a small job."""

import ctypes
import importlib
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from texsyn.core.jit.arguments import C_TYPES


class MachineCode(NamedTuple):
    """A kernel for one signature, behind a C function that `entry_point.py` describes."""

    objects: tuple[bytes, ...]
    entry_point: str
    imports: tuple[str, ...]
    """The functions that it needs from the process, such as `exp`."""
    parameters: str
    """A letter for each value of `flattened`: a key of `C_TYPES`, or "O" for an array."""
    result: str
    """A key of `C_TYPES`, or nothing."""


class _PickledError(ctypes.Structure):
    _fields_ = (("address", ctypes.c_void_p), ("size", ctypes.c_int64))


def processor() -> tuple[str, ...]:
    """What machine code is compiled for."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _linked(code: MachineCode) -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    # Each kernel has an engine of its own, since numba's names are unique within one process only.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    if not all(map(llvm.address_of_symbol, code.imports)):
        importlib.import_module("numba")  # it loads Intel's library of mathematics, if installed
    # LLVM would end the process if it had to link a function that is not there.
    if missing := [name for name in code.imports if not llvm.address_of_symbol(name)]:
        raise LookupError(f"the kernel needs {', '.join(missing)}")
    for content in code.objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    return engine


class LoadedCode:
    """A function of the values of `flattened`, which runs without the interpreter lock."""

    def __init__(self, code: MachineCode) -> None:
        self._engine = _linked(code)  # it owns the memory that the code is in
        parameters = (C_TYPES.get(letter, ctypes.py_object) for letter in code.parameters)
        error = ctypes.POINTER(_PickledError)
        prototype = ctypes.CFUNCTYPE(C_TYPES.get(code.result), error, *parameters)
        self._run: Callable = prototype(self._engine.get_function_address(code.entry_point))

    def __call__(self, values: list[Any]) -> Any:
        error = _PickledError()
        result = self._run(error, *values)
        if error.address:
            kind, arguments, _place = pickle.loads(ctypes.string_at(error.address, error.size))
            raise kind(*arguments or ())
        return result
