"""The source's encoder, for a relay network or for collocated antennas."""

import numpy as np
from gnuradio import blocks, gr

from .. import _kernels
from ..arrays import Array, Words
from ..codes.base import Code
from ..modem.frames import checked_frame_cycles, make_encoder
from .base import Block, Composite, with_large_buffer
from .cycles import FRAME_KEY, FRAME_TAG
from .relays import relay


class _Encoding(Block):
    def __init__(self, code: Code, frame_cycles: int, packed: bool) -> None:
        super().__init__("ddstc_encoder", [np.uint8], [np.complex64])
        self._encoder = make_encoder(code, frame_cycles)
        self._length, self._word_bits = code.block_length, code.bits_per_codeword
        self._item_bits = 8 if packed else 1
        self._bits = _kernels.BitQueue(self._item_bits, self._word_bits)
        self._frame_cycles = frame_cycles

    def _take(self, inputs: list[Array], space: int) -> int:
        cycles = space // self._length
        words = cycles - cycles // self._frame_cycles - 1
        items = inputs[0][: max(1, (words * self._word_bits - self._bits.count) // self._item_bits)]
        if self._item_bits == 1 and items.max() > 1:
            raise ValueError(
                f"a byte is {items.max()}, but packed=False takes only 0 and 1; unpack, or set packed=True"
            )
        for tag in self.get_tags_in_window(0, 0, len(items)):
            if tag.key is not FRAME_KEY:
                word = (self._bits.count + (tag.offset - self.nitems_read(0)) * self._item_bits) // self._word_bits
                offset = self._emitted[0] + self._encoder.samples_for(word + 1) - self._length
                self._tag(offset, tag.key, tag.value, tag.srcid)
        self._encode(self._bits.to_words(items))
        return len(items)

    def _flush(self) -> None:
        self._bits.pad(-self._bits.count % self._word_bits)
        self._encode(self._bits.to_words(np.empty(0, np.uint8)))

    def _encode(self, words: Words) -> None:
        self._encoder.encode(words, self._room(self._encoder.samples_for(len(words))))


class encoder(Composite):
    """Bytes in, sqrt(T) s_t out, with mean power 1.

    A frame is the reference cycle s_0, tagged "frame_start", and then one cycle for each codeword. When
    the input ends, zeros fill the last codeword. An input tag moves to the cycle that carries its first bit.

    Args:
        code: Any code.
        frame_cycles: The cycles in a frame, at least 2. The channel should hold still for that long.
        packed: True for eight bits a byte, highest first; False for one bit a byte.
    """

    def __init__(self, code: Code, frame_cycles: int = 100, packed: bool = True) -> None:
        frame_cycles = checked_frame_cycles(code, frame_cycles)
        super().__init__("ddstc_encoder", [np.uint8], [np.complex64])
        self._feed(_Encoding(code, frame_cycles, packed), flushes=(8 if packed else 1) % code.bits_per_codeword != 0)
        # Python takes longer to add a frame's tag than the kernel takes to encode the frame.
        tagger = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, frame_cycles * code.block_length, FRAME_TAG)
        self.connect(self._core, with_large_buffer(tagger), self)


class mimo_encoder(Composite):
    """The same code from collocated antennas: bytes in, one output for each of `code.relays` antennas.

    Antenna j sends what relay j would if it heard the source perfectly. The powers add up to 1. The
    arguments are those of `encoder`.
    """

    def __init__(self, code: Code, frame_cycles: int = 100, packed: bool = True) -> None:
        source = encoder(code, frame_cycles, packed)
        super().__init__("ddstc_mimo_encoder", [np.uint8], [np.complex64] * code.relays)
        self._core = source._core
        self.connect(self, source)
        for index in range(code.relays):
            self.connect(source, relay(code, index, code.relays**-0.5), (self, index))
