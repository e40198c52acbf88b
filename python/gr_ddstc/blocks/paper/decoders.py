"""The destination's decoders."""

from ...codes.base import Code
from .decoding import Decoding


class decoder(Decoding):
    r"""Samples at any level in, bytes out. It needs no gain and no channel.

    The paper's receiver chooses the codeword that minimises :math:`\| y_t - U y_{t-1} / a_{t-1} \|^2`; see `decode`.

    It starts a frame at each "frame_start" tag on its first input, and counts from the first sample where
    there is none. A tag that went into the encoder comes out on its own byte or bit, and any other on the first of its
    cycle's codeword. A tagged stream comes out without the zeros that filled its last codeword.

    Args:
        code: The encoder's code.
        frame_cycles: The encoder's frame length.
        packed: True for eight bits a byte, highest first; False for one bit a byte.
        receiver: "two-cycle" (the paper's), "feedback", or "sequence", which decides six cycles late.
        antennas: The number of inputs, 1 to 8.
        snr_tags: Tag each frame's last item with "snr_db", the receiver's own estimate.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_b()
        >>> graph.connect(blocks.vector_source_b(list(b"hello")), dd.encoder(code), dd.decoder(code), sink)
        >>> graph.run()
        >>> bytes(sink.data())
        b'hello'
    """

    def __init__(
        self,
        code: Code,
        frame_cycles: int = 100,
        packed: bool = True,
        receiver: str = "two-cycle",
        *,
        antennas: int = 1,
        snr_tags: bool = False,
    ) -> None:
        super().__init__("ddstc_decoder", code, frame_cycles, 8 if packed else 1, receiver, antennas, snr_tags)


class soft_decoder(Decoding):
    """Samples in, one float for each bit out: log P(1) / P(0), so positive means 1, as gr-fec expects.

    The ratios are calibrated for the code when the block is made. `soft_decode` has the formula, and `decoder` the
    arguments.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_f()
        >>> stages = dd.encoder(code), dd.relay_network(code, 40), dd.soft_decoder(code)
        >>> graph.connect(blocks.vector_source_b([0b1011_0000]), *stages, sink)
        >>> graph.run()
        >>> [int(ratio > 0) for ratio in sink.data()]
        [1, 0, 1, 1, 0, 0, 0, 0]
    """

    def __init__(
        self,
        code: Code,
        frame_cycles: int = 100,
        receiver: str = "two-cycle",
        *,
        antennas: int = 1,
        snr_tags: bool = True,
    ) -> None:
        super().__init__("ddstc_soft_decoder", code, frame_cycles, None, receiver, antennas, snr_tags)
