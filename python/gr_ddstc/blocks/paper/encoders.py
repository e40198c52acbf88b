"""The source's encoder, for a relay network or for collocated antennas."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ... import _kernels
from ...arrays import Array, Words
from ...codes.base import Code
from ...modem.frames import checked_frame_cycles, make_encoder
from ..runtime import tricks
from ..runtime.block import Block, Flush
from ..runtime.composite import Composite
from .cycles import FRAME_BUFFER_ITEMS
from .relays import relay
from .tags import BIT_KEY, FILLING_KEY, FRAME_KEY, FRAME_TAG


class encoder(Block):
    r"""Bytes in, complex samples of mean power 1 out.

    A frame is the reference cycle :math:`s_0`, tagged "frame_start", and then one cycle of T samples for each codeword:

    .. math:: \sqrt{T}\, s_t, \qquad s_t = U_t\, s_{t-1} / a_{t-1}

    When the input ends, zeros fill the last codeword. An input tag moves to the cycle that carries its first bit, and
    the decoder puts it back on that bit.

    Args:
        code: Any code.
        frame_cycles: The cycles in a frame, at least 2. The channel should hold still for that long.
        packed: True for eight bits a byte, highest first; False for one bit a byte.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, sink = gr.top_block(), blocks.vector_sink_c()
        >>> graph.connect(blocks.vector_source_b([1, 2, 3]), dd.encoder(dd.clifford_code()), sink)
        >>> graph.run()
        >>> len(sink.data())  # The reference and three codewords, of four samples each.
        16
    """

    def __init__(self, code: Code, frame_cycles: int = 100, packed: bool = True) -> None:
        frame_cycles = checked_frame_cycles(code, frame_cycles)
        item_bits = 8 if packed else 1
        # Python takes longer to add a frame's tag than the kernel takes to encode the frame.
        tags_itself, frame_length = "tags" in tricks.enabled, frame_cycles * code.block_length
        tagger = (
            None if tags_itself else blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, frame_length, FRAME_TAG)
        )
        flush = Flush.IN_STREAM if item_bits % code.bits_per_codeword else Flush.NEVER
        super().__init__(
            "ddstc_encoder", [np.uint8], [np.complex64], flush=flush, tail=tagger, buffer_items=FRAME_BUFFER_ITEMS
        )
        self._code, self._frame_cycles, self._tags_itself = code, frame_cycles, tags_itself
        self._length, self._word_bits, self._item_bits = code.block_length, code.bits_per_codeword, item_bits

    def _restart(self) -> None:
        self._encoder = make_encoder(self._code, self._frame_cycles)
        self._bits = _kernels.BitQueue(self._item_bits, self._word_bits)
        self._packet_ends: dict[str, int] = {}  # for each key, were it a length tag

    def _take(self, inputs: list[Array], space: int) -> int:
        cycles = space // self._length
        words = cycles - cycles // self._frame_cycles  # The space is filled, or what is left would cost more calls.
        words -= self._encoder.samples_for(words) > space
        items = inputs[0][: max(1, (words * self._word_bits - self._bits.count) // self._item_bits)]
        if self._item_bits == 1 and items.max() > 1:
            raise ValueError(
                f"a byte is {items.max()}, but packed=False takes only 0 and 1; unpack, or set packed=True"
            )
        for tag in self.native.get_tags_in_window(0, 0, len(items)):
            if not pmt.eq(tag.key, FRAME_KEY):
                self._tag_item(tag.offset - self.native.nitems_read(0), tag.key, tag.value, tag.srcid)
                if pmt.is_integer(tag.value):
                    self._packet_ends[pmt.symbol_to_string(tag.key)] = tag.offset + pmt.to_long(tag.value)
        self._encode(self._bits.to_words(items))
        return len(items)

    def _tag_item(self, place: int, key: Any, value: Any, source: Any = pmt.PMT_F) -> None:
        """`place` counts from the next item to be encoded."""
        word, bit = divmod(self._bits.count + place * self._item_bits, self._word_bits)
        cycle_start = self._emitted[0] + self._encoder.samples_for(word + 1) - self._length
        if bit:
            self._tag(cycle_start, BIT_KEY, pmt.cons(key, pmt.from_long(bit)))
        self._tag(cycle_start, key, value, source)

    def _flush(self) -> None:
        if self._bits.count and self.native.nitems_read(0) in self._packet_ends.values():
            self._tag_item(0, FILLING_KEY, pmt.PMT_T)
        self._encode(self._bits.flush())

    def _encode(self, words: Words) -> None:
        first = self._emitted[0]
        self._encoder.encode(words, self._room(self._encoder.samples_for(len(words))))
        if self._tags_itself:
            frame_length = self._frame_cycles * self._length
            tricks.compiled_tags().tag_periodically(self.native, first, self._emitted[0], FRAME_KEY, frame_length)


class mimo_encoder(Composite):
    """The same code from collocated antennas: bytes in, one output for each of `code.relays` antennas.

    Antenna j sends what relay j would if it heard the source perfectly. The powers add up to 1. The
    arguments are those of `encoder`.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, encoder = gr.top_block(), dd.mimo_encoder(dd.clifford_code(relays=2))
        >>> sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
        >>> graph.connect(blocks.vector_source_b([1, 2, 3]), encoder, sinks[0])
        >>> graph.connect((encoder, 1), sinks[1])
        >>> graph.run()
        >>> [len(sink.data()) for sink in sinks]
        [8, 8]
    """

    def __init__(self, code: Code, frame_cycles: int = 100, packed: bool = True) -> None:
        source = encoder(code, frame_cycles, packed)
        super().__init__("ddstc_mimo_encoder", [np.uint8], [np.complex64] * code.relays)
        antennas = [relay(code, index, code.relays**-0.5) for index in range(code.relays)]
        self._parts = [source, *antennas]
        self.connect(self, source)
        for index, antenna in enumerate(antennas):
            self.connect(source, antenna, (self, index))
