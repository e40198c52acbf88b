"""The tags that the stream blocks give each other."""

from typing import Any

import pmt

FRAME_TAG = "frame_start"
# On a frame's first sample. Its value is the frame's length in samples.
FRAME_KEY = pmt.intern(FRAME_TAG)
# Just before a tag that belongs to a later bit of its codeword than the first: the pair of that tag's key and the bit.
BIT_KEY = pmt.intern("codeword_bit")
# On the first of the zeros that fill the last codeword of a tagged stream, where they would belong to no packet.
FILLING_KEY = pmt.intern("codeword_filling")
# On the first sample that `first_hop` gives a relay, if it has gains: their mean in dB, for `second_hop`.
FIRST_HOP_GAIN_KEY = pmt.intern("first_hop_gain_db")
# On the first sample of a burst's stream, from `burst_demodulator`. burst_tag.py has its value.
BURST_KEY = pmt.intern("burst_start")
# On each of the source's bursts that carries a stream, so that the virtual testbed's own relays listen for those.
STREAM_KEY = pmt.intern("ddstc_stream_burst")


def burst_number(tag: Any) -> int:
    return pmt.to_long(pmt.dict_ref(tag.value, pmt.intern("sequence"), pmt.from_long(-1)))


def frame_samples(tag: Any) -> int | None:
    """A frame tag that a user made may carry no length."""
    return pmt.to_long(tag.value) if pmt.is_integer(tag.value) else None


def frame_disagreement(tag: Any, block_length: int, frame_cycles: int) -> str | None:
    """A warning, if the tag's frame is not `frame_cycles` long."""
    samples = frame_samples(tag)
    if samples is None or samples == frame_cycles * block_length:
        return None
    return (
        f"frame_cycles is {frame_cycles} here, but the frames that arrive have {samples / block_length:.12g} cycles of "
        f"{block_length} samples, so the output is wrong; give this block the encoder's code and frame_cycles"
    )
