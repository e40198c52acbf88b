"""Lets a tag name an object, so that blocks in one process can share it."""

import itertools
import secrets
import weakref
from typing import Any, Self

import pmt


class Named:
    """`name` is a PMT. It names the object for as long as something else keeps that alive."""

    def __init__(self) -> None:
        number = next(_numbers)
        self.name = pmt.from_long(number)
        _known[number] = self

    @classmethod
    def find(cls, name: Any) -> Self | None:
        """None if the tag comes from a file, or from a run that is over."""
        found = _known.get(pmt.to_long(name)) if pmt.is_integer(name) else None
        return found if isinstance(found, cls) else None


# A random start, so that a tag which another process saved names nothing here.
_numbers = itertools.count(secrets.randbits(30))
_known: weakref.WeakValueDictionary[int, Named] = weakref.WeakValueDictionary()
