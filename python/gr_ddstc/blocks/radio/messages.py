"""The nodes' message ports, and packets and readings as PMTs."""

import dataclasses
import functools
import itertools
import math
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pmt

from ...link.metrics.readings import Reading

PDUS, READINGS = pmt.intern("pdus"), pmt.intern("readings")
_FIELDS = {field.name for field in dataclasses.fields(Reading)}
_TUPLES = ("strengths_db", "subcarrier_snr_db")
_symbol = functools.cache(pmt.intern)
# A serialised u8vector: the tags of a uniform vector and of bytes, the length, and one byte of padding.
_BYTES_HEADER = struct.Struct(">BBIBB")


class Readings:
    """Gives a block's readings to a callback and to the port "readings" of `sender`.

    They wait for `report`, so that a block can let its bursts leave first and a slow listener makes none late.
    """

    def __init__(self, sender: Any) -> None:
        self._sender = sender
        self.callback: Callable[[Reading], object] | None = None
        self.waiting: list[Reading] = []

    def are_wanted(self) -> bool:
        return self.callback is not None or is_heard(self._sender, READINGS)

    def report(self) -> None:
        while self.waiting:
            reading = self.waiting.pop(0)
            if callback := self.callback:
                callback(reading)
            if is_heard(self._sender, READINGS):
                self._sender.message_port_pub(READINGS, reading_message(reading))


def is_heard(sender: Any, port: Any) -> bool:
    return pmt.is_pair(sender.message_subscribers(port))


def dictionary(entries: Mapping[str, Any], base: Any = None) -> Any:
    result = pmt.make_dict() if base is None else base
    for key, value in entries.items():
        result = pmt.dict_add(result, _symbol(key), value)
    return result


def tuple_of(items: Sequence[Any]) -> Any:
    """`pmt.make_tuple` takes at most ten."""
    vector = pmt.make_vector(len(items), pmt.PMT_NIL)
    for index, item in enumerate(items):
        pmt.vector_set(vector, index, item)
    return pmt.to_tuple(vector)


def byte_vector(payload: bytes) -> Any:
    """`pmt.init_u8vector` converts byte by byte in Python's terms, which takes ten times as long."""
    return pmt.deserialize_str(_BYTES_HEADER.pack(10, 0, len(payload), 1, 0) + payload)


def reading_message(reading: Reading) -> Any:
    """A dictionary of the fields that are not None."""
    return dictionary({key: _value(value) for key, value in vars(reading).items() if value is not None})


def entries_of(message: Any) -> dict[str, Any]:
    """As `pmt.to_python` for a dictionary, which tries every other type before it comes to a real number."""
    entries, items = {}, pmt.dict_items(message)
    while pmt.is_pair(items):
        value = pmt.cdar(items)
        entries[pmt.symbol_to_string(pmt.caar(items))] = _python_value(value)
        items = pmt.cdr(items)
    return entries


def _python_value(value: Any) -> Any:
    if pmt.is_real(value):
        return pmt.to_double(value)
    return pmt.to_long(value) if pmt.is_integer(value) else pmt.to_python(value)


def reading_of(entries: Mapping[str, Any]) -> Reading:
    """Raises if a field is missing, or is no number where it should be."""
    known = {name: value for name, value in entries.items() if name in _FIELDS}
    numbers = [value for name, value in known.items() if name not in ("slot", "outcome", *_TUPLES)]
    if not all(map(math.isfinite, itertools.chain(numbers, *(known.get(name, ()) for name in _TUPLES)))):
        raise ValueError("a number is not finite")
    return Reading(**known)


def _value(value: Any) -> Any:
    if isinstance(value, float):
        return pmt.from_double(value)
    if isinstance(value, tuple):
        return tuple_of(list(map(pmt.from_double, value)))
    return pmt.to_pmt(value.item() if hasattr(value, "item") else value)
