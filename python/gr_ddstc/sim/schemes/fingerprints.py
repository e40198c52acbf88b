"""A digest of what a user's callable computes, so that a checkpoint can tell it from another one.

Pickle would not do: it stores only a function's name, and its bytes differ between processes.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ...codes.base import Code

_LIBRARY_MARKS = ("site-packages", "dist-packages", sysconfig.get_path("stdlib"))
_PLAIN = type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.generic
_NO_BEARING = type(threading.Lock()), type(threading.RLock())
# These add nothing to the function that they wrap.
_WRAPPERS = staticmethod, classmethod, type(functools.cache(len))
# Python fills these in by itself.
_CLASS_RECORDS = "__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "__firstlineno__", "_abc_impl"


def fingerprint(value: Any) -> str | None:
    """Covers its code, and the values, functions and modules that it names. None if some cannot be read."""
    digest = hashlib.sha256()
    try:
        for part in _Walk().parts(value):
            digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    except Exception:  # An object may refuse to be copied in any way that it likes.
        return None
    return digest.hexdigest()[:16]


class _Walk:
    def __init__(self) -> None:
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[int, Any]] = {}

    def parts(self, value: Any) -> Iterator[Any]:
        yield type(value).__qualname__
        if type(value) in _PLAIN or isinstance(value, np.generic):
            yield repr(value)
        elif type(value) in (tuple, set, frozenset):
            yield from self._each(value if type(value) is tuple else sorted(value, key=repr))
        elif id(value) in self._seen:
            yield f"as number {self._seen[id(value)][0]}"
        elif not isinstance(value, _NO_BEARING):
            self._seen[id(value)] = len(self._seen), value
            if type(value) is np.ndarray and not value.dtype.hasobject:
                yield from (f"{value.dtype}{value.shape}", value.tobytes())
            else:
                yield from self._each(_contents(value))

    def _each(self, values: Iterable[Any]) -> Iterator[Any]:
        for value in values:
            yield from self.parts(value)
        yield "end"


def _contents(value: Any) -> Iterable[Any]:
    match value:
        case Code():
            return [value.digest]
        case ModuleType() if _is_library(value.__name__):
            return [value.__name__]
        case ModuleType():
            return [(name, each) for name, each in sorted(vars(value).items()) if not name.startswith("__")]
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        case FunctionType():
            return _function_contents(value)
        case type() if _is_library(value.__module__):
            return [value.__module__, value.__qualname__]
        case type():
            own = {name: each for name, each in vars(value).items() if name not in _CLASS_RECORDS}
            return [value.__bases__, *((name, each) for name, each in own.items() if not name.startswith("__data"))]
        case property():
            return [value.fget]
        case _ if type(value) in (list, dict):
            return list(value.items() if isinstance(value, dict) else value)
        case _ if type(value) in _WRAPPERS or (type(value).__module__.startswith("numba.") and callable(value)):
            return [value.__wrapped__]
    reduce = copyreg.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    return [recipe] if isinstance(recipe, str) else [tuple(x) if isinstance(x, Iterator) else x for x in recipe]


def _function_contents(function: FunctionType) -> list[Any]:
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    contents = [function.__code__, function.__defaults__, function.__kwdefaults__]
    if _is_library(function.__globals__.get("__name__", "")):
        return [*contents, *captured] if captured else [function.__module__, function.__qualname__, function.__code__]
    return [*contents, *captured, *_named_in(function.__code__, function.__globals__), tuple(vars(function).items())]


def _named_in(code: CodeType, scope: dict[str, Any]) -> Iterator[Any]:
    """The globals that the code reads, and the modules that it imports."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for at, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield scope.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            with contextlib.suppress(ImportError):  # The function may do without it.
                yield __import__(step.argval, scope, None, steps[at - 1].argval, steps[at - 2].argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _named_in(constant, scope)


def _is_library(module: str) -> bool:
    if module.partition(".")[0] in ("gr_ddstc", *sys.stdlib_module_names) and module != "__main__":
        return True
    path = getattr(sys.modules.get(module), "__file__", None) or ""
    return module != "__main__" and any(mark in path for mark in _LIBRARY_MARKS)
