"""The fading channels as blocks. Noise has variance 1 at every receiver."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...arrays import Array, Samples
from ...codes.base import Code
from ...modem.channels import Channel, FirstHop, MimoChannel, RelayNetwork, SecondHop, checked_gains
from ...modem.functions import apply_network
from ...modem.options import ChannelOptions
from ...modem.relay import FOREVER
from ..runtime.block import Block
from ..runtime.tag_loops import pass_all_tags, pass_tags
from .cycles import FRAME_BUFFER_ITEMS, CycleAligner
from .shifts import ShiftWatch
from .tags import FIRST_HOP_GAIN_KEY, frame_samples

MOST_TAG_DELAY = 1 << 16


class _ChannelBlock(Block):
    """Tags keep their places."""

    def __init__(self, name: str, channel: Channel) -> None:
        super().__init__(
            name, [np.complex64] * channel.inputs, [np.complex64] * channel.outputs, buffer_items=FRAME_BUFFER_ITEMS
        )
        self._channel, self._length, self._cycle = channel, channel.code.block_length, 0
        if channel.inputs == 1:
            self.set_tag_propagation_policy(gr.TPP_ALL_TO_ALL)

    def set_power_db(self, power_db: float) -> None:
        """Changes the power, also while running."""
        self._channel.set_power_db(power_db)

    def _process(self, streams: list[Samples], outs: list[Samples]) -> None:
        self._channel.process(streams, self._cycle, outs)
        self._cycle += len(streams[0]) // self._length

    def _restart(self) -> None:
        self._watch = ShiftWatch(self.native, self._warn_once, self._channel.code)
        self._cycles = CycleAligner(self.native, self._length, self._channel.outputs)
        self._start_fading_block()

    def _take(self, inputs: list[Array], space: int) -> int:
        count = self._cycles.take(inputs, space, self._room, self._process, self._meet_first_frame)
        self._watch.look(inputs, count)
        if len(inputs) > 1:  # GNU Radio would pass on a tag once for each input that carries it.
            pass_tags(self.native, count, FIRST_HOP_GAIN_KEY, self._channel.outputs)
        else:
            pass_all_tags(self.native, count, self._channel.outputs)
        return count

    def _stopped(self) -> None:
        self._watch.judge()

    def _meet_first_frame(self, tag: Any) -> None:
        self._start_fading_block()
        samples, coherence = frame_samples(tag), self._channel.fading.block_cycles
        if samples and coherence != FOREVER and coherence * self._length % samples:
            self._warn_once(
                f"coherence_cycles is {coherence}, but the frames that arrive have {samples / self._length:.12g} "
                "cycles, so the fading jumps inside frames and causes errors at any power; make coherence_cycles 0 or "
                "a multiple of the encoder's frame_cycles"
            )

    def _start_fading_block(self) -> None:
        """So that blocks and frames line up whatever came before. The count goes on, so no noise repeats."""
        if (coherence := self._channel.fading.block_cycles) != FOREVER:
            self._cycle += -self._cycle % coherence


class relay_network(_ChannelBlock):
    r"""Both hops and all relays: the encoder's samples in, one stream for each destination antenna out.

    .. math:: y = \sum_j g_j t_j + w

    for each cycle, where relay j sends :math:`t_j`. `apply_network` has the whole model.

    Args:
        Those of `apply_network`.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_b()
        >>> stages = dd.encoder(code), dd.relay_network(code, power_db=40), dd.decoder(code)
        >>> graph.connect(blocks.vector_source_b(list(b"hello")), *stages, sink)
        >>> graph.run()
        >>> bytes(sink.data())
        b'hello'
    """

    def __init__(
        self,
        code: Code,
        power_db: float,
        coherence_cycles: int = 100,
        seed: int = 0,
        *,
        rician_k: float = 0.0,
        doppler: float = 0.0,
        power_split: float = 0.5,
        first_hop_gains_db: Sequence[float] | None = None,
        second_hop_gains_db: Sequence[float] | None = None,
        active: Sequence[bool] | None = None,
        antennas: int = 1,
    ) -> None:
        options = ChannelOptions.among(locals())
        super().__init__("ddstc_relay_network", RelayNetwork(code, power_db, options, seed))

    def set_active(self, active: Sequence[bool] | None) -> None:
        """Turns each relay on or off. The others keep their power."""
        self._channel.set_active(active)


# The arguments are explained once, but `help` shows them in both places.
if found := re.search(r"( +code: .*\n) +samples: .*\n((?: +\w.*\n)+)", apply_network.__doc__ or ""):
    relay_network.__doc__ = (relay_network.__doc__ or "").replace(
        "        Those of `apply_network`.\n", found[1] + found[2]
    )


class first_hop(_ChannelBlock):
    r"""From the source to each relay: 1 in, R out.

    .. math:: r_j = \sqrt{\pi_1 P} f_j x + v_j

    The arguments are those of `relay_network`.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_b()
        >>> first, second = dd.first_hop(code, power_db=40), dd.second_hop(code, power_db=40)
        >>> graph.connect(blocks.vector_source_b(list(b"hello")), dd.encoder(code), first)
        >>> for j in range(code.relays):
        ...     graph.connect((first, j), dd.relay(code, j), (second, j))
        >>> graph.connect(second, dd.decoder(code), sink)
        >>> graph.run()
        >>> bytes(sink.data())
        b'hello'
    """

    def __init__(
        self,
        code: Code,
        power_db: float,
        coherence_cycles: int = 100,
        seed: int = 0,
        *,
        rician_k: float = 0.0,
        doppler: float = 0.0,
        power_split: float = 0.5,
        gains_db: Sequence[float] | None = None,
    ) -> None:
        options = ChannelOptions.among(locals(), first_hop_gains_db=checked_gains("gains_db", gains_db, code))
        super().__init__("ddstc_first_hop", FirstHop(code, power_db, options, seed))
        self._gains_db = options.first_hop_gains_db or ()

    def _take(self, inputs: list[Array], space: int) -> int:
        if not self.native.nitems_read(0):
            for port, gain_db in enumerate(self._gains_db):
                self._tag(0, FIRST_HOP_GAIN_KEY, pmt.from_double(gain_db), port=port)
        return super()._take(inputs, space)


class second_hop(_ChannelBlock):
    r"""From the relays to the destination: R in, one out for each antenna.

    .. math:: y = \sum_j G_j g_j t_j + w, \qquad G_j = \sqrt{\pi_2 P / (\pi_1 P s_j + 1)}

    It applies the relays' amplification, so give it the power and the split of `first_hop`. That block's gains
    :math:`s_j` come in a tag at each stream's start. If your relays lose that tag, give `first_hop_gains_db` here.
    The arguments are those of `relay_network`. Other tags pass from the first input.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> graph, sink = gr.top_block(), blocks.vector_sink_c()
        >>> hop = dd.second_hop(dd.clifford_code(relays=2), power_db=20, active=[True, False])
        >>> for j in range(2):
        ...     graph.connect(blocks.vector_source_c([1] * 6), (hop, j))
        >>> graph.connect(hop, sink)
        >>> graph.run()
        >>> len(sink.data())
        6
    """

    def __init__(
        self,
        code: Code,
        power_db: float,
        coherence_cycles: int = 100,
        seed: int = 0,
        *,
        rician_k: float = 0.0,
        doppler: float = 0.0,
        power_split: float = 0.5,
        gains_db: Sequence[float] | None = None,
        active: Sequence[bool] | None = None,
        antennas: int = 1,
        first_hop_gains_db: Sequence[float] | None = None,
    ) -> None:
        options = ChannelOptions.among(locals(), second_hop_gains_db=checked_gains("gains_db", gains_db, code))
        super().__init__("ddstc_second_hop", SecondHop(code, power_db, options, seed))
        self._reads_tags = first_hop_gains_db is None

    def set_active(self, active: Sequence[bool] | None) -> None:
        """Turns each relay on or off. The others keep their power."""
        self._channel.set_active(active)

    def _restart(self) -> None:
        super()._restart()
        self._tagged_gains_db = [0.0] * len(self.input_types)

    def _take(self, inputs: list[Array], space: int) -> int:
        # A relay may delay its tag. Looking for longer would slow every flowgraph that has none.
        if self._reads_tags and (left := MOST_TAG_DELAY - self.native.nitems_read(0)) > 0:
            for port, items in enumerate(inputs):
                for tag in self.native.get_tags_in_window(port, 0, min(len(items), left), FIRST_HOP_GAIN_KEY):
                    self._tagged_gains_db[port] = pmt.to_double(tag.value)
            self._channel.set_first_hop_gains_db(self._tagged_gains_db)
        return super()._take(inputs, space)


class mimo_channel(_ChannelBlock):
    r"""From the antennas of `mimo_encoder` to each receive antenna.

    .. math:: y_n = \sqrt{\rho} \sum_j h_{jn} x_j + w_n

    `power_db` is the mean SNR at each receive antenna. The other arguments are those of `relay_network`.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> code, graph, sink = dd.clifford_code(), gr.top_block(), blocks.vector_sink_b()
        >>> encoder, channel = dd.mimo_encoder(code), dd.mimo_channel(code, power_db=40)
        >>> graph.connect(blocks.vector_source_b(list(b"hello")), encoder)
        >>> for j in range(code.relays):
        ...     graph.connect((encoder, j), (channel, j))
        >>> graph.connect(channel, dd.decoder(code), sink)
        >>> graph.run()
        >>> bytes(sink.data())
        b'hello'
    """

    def __init__(
        self,
        code: Code,
        power_db: float,
        coherence_cycles: int = 100,
        seed: int = 0,
        *,
        rician_k: float = 0.0,
        doppler: float = 0.0,
        gains_db: Sequence[float] | None = None,
        antennas: int = 1,
    ) -> None:
        options = ChannelOptions.among(locals(), second_hop_gains_db=checked_gains("gains_db", gains_db, code))
        super().__init__("ddstc_mimo_channel", MimoChannel(code, power_db, options, seed))
