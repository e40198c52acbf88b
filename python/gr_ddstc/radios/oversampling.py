"""The blocks between a node and a radio that runs at a multiple of the profile's rate."""

import math
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, filter, gr

from ..arrays import Array
from ..blocks.radio.driver import LENGTH_TAG, RX_RATE

# In units of the profile's rate. The subcarriers end at 0.41, so their images begin at 0.59.
CUTOFF, TRANSITION, ATTENUATION_DB = 0.5, 0.16, 60


def to_radio(factor: int, lo_offset: float) -> list[Any]:
    """`lo_offset` is in units of the profile's rate."""
    return [
        filter.interp_fir_filter_ccf(factor, _taps(factor, gain=factor)),
        blocks.rotator_cc(-2 * math.pi * lo_offset / factor),
        blocks.tagged_stream_multiply_length(gr.sizeof_gr_complex, LENGTH_TAG, factor),
    ]


def from_radio(factor: int, lo_offset: float) -> list[Any]:
    return [filter.freq_xlating_fir_filter_ccf(factor, _taps(factor, gain=1), -lo_offset, factor), _RateTags(factor)]


def _taps(factor: int, gain: float) -> list[float]:
    return filter.firdes.low_pass_2(gain, factor, CUTOFF, TRANSITION, ATTENUATION_DB)


class _RateTags(gr.sync_block):
    """A stock filter passes "rx_rate" on unchanged, and a node would refuse that rate."""

    def __init__(self, factor: int) -> None:
        super().__init__("ddstc_rate_tags", [np.complex64], [np.complex64])
        self._factor = factor
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        count = len(output_items[0])
        output_items[0][:] = input_items[0][:count]
        for tag in self.get_tags_in_window(0, 0, count):
            value = pmt.from_double(pmt.to_double(tag.value) / self._factor) if pmt.eq(tag.key, RX_RATE) else tag.value
            self.add_item_tag(0, tag.offset, tag.key, value)
        return count
