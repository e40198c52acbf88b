"""Loops over the tags on the next `count` items of a block's first input. With the trick "tags" they run in C++."""

from typing import Any

import pmt
from gnuradio import gr

from . import tricks


def irregular_tags(native: Any, count: int, key: Any, period: int, phase: int | None) -> list[Any]:
    """All tags but those of `key` that follow another of that key, a whole number of periods later.

    `phase` is the offset, modulo the period, of the last tag before these, or None if the first is wanted anyway.
    """
    if "tags" in tricks.enabled:
        return tricks.compiled_tags().irregular_tags(native, count, key, period, phase)
    tags, found = native.get_tags_in_window(0, 0, count), []
    # Equal keys tend to be one Python object, which saves comparing each.
    is_one_key = all(pmt.eq(each, key) for each in {tag.key for tag in tags})
    for tag in tags:
        own_phase = tag.offset % period if is_one_key or pmt.eq(tag.key, key) else None
        if own_phase is None or own_phase != phase:
            found.append(tag)
        phase = own_phase
    return found


def pass_all_tags(native: Any, count: int, outputs: int) -> None:
    """Does the scheduler's work for a block with one input and TPP_ALL_TO_ALL. Call it in each `_take`."""
    # The scheduler's loop copies each tag twice more, but is quicker than Python's.
    if "tags" in tricks.enabled and native.tag_propagation_policy() != gr.TPP_DONT:
        native.set_tag_propagation_policy(gr.TPP_CUSTOM)
        tricks.compiled_tags().pass_tags(native, count, pmt.PMT_NIL, outputs)


def pass_tags(native: Any, count: int, but_key: Any, outputs: int) -> None:
    """Copies the tags to each output, at the same offsets."""
    if "tags" in tricks.enabled:
        tricks.compiled_tags().pass_tags(native, count, but_key, outputs)
        return
    tags = native.get_tags_in_window(0, 0, count)
    if native.get_tags_in_window(0, 0, count, but_key):
        tags = [tag for tag in tags if not pmt.eq(tag.key, but_key)]
    for port in range(outputs):
        for tag in tags:
            native.add_item_tag(port, tag)
