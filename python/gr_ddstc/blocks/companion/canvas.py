"""Checks a block against the rest of its flowgraph, and shows the findings."""

import inspect
from typing import Any

from ...codes.base import Code
from .controls import ignored_controls
from .twins import warn_of_twins


def check() -> bool:
    """Every definition asserts this. It is always true, since a failed assert could only quote itself."""
    if block := _block_under_validation():
        for parameter, reason in ignored_controls(block):
            parameter.add_error_message(reason)
        warn_of_twins(block)
        if block.key == "ddstc_code":  # The value comes after the asserts, and may fail.
            _show_rate(block, "unknown")
    return True


def with_rate_shown(code: Code) -> Code:
    """Passes on the Code block's value."""
    if block := _block_under_validation():
        _show_rate(block, f"{code.bits_per_channel_use:.3g} bit/channel use")
    return code


def _show_rate(block: Any, text: str) -> None:
    """Companion has no computed field, so the rate is the label of a menu's only entry."""
    menu = block.params["rate"]
    menu.options[menu.get_value()] = text


def _block_under_validation() -> Any:
    """Companion gives an expression only the parameters' values. The block is among its callers."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_code.co_name == "validate" and getattr(frame.f_locals.get("self"), "is_block", False):
            return frame.f_locals["self"]
        frame = frame.f_back
    return None
