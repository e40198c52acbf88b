"""Two blocks that stand in for all the USRPs and the air between them, with the relays' blocks in between.

The second hop may render a moment only when no relay can still send a burst for it. A `relay_node` reports that
(radio/progress.py), and so does a `burst_demodulator` (radio/handover.py). Of any other block it knows only that it is
never more than two buffers behind the first hop. Either way the samples are the same, but for the rounding of
their sum, so no result depends on the machine's load.
"""

import math
import time
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ...arrays import Array
from ...link.burst.levels import exceeds_full_scale
from ...testbed import air
from ...testbed.network import VirtualFirstHop
from ...testbed.receiver import RxFrontEnd, listen_together
from ...testbed.testbed import Testbed
from ..radio import messages
from ..radio.progress import PROGRESS_KEY, Progress
from ..runtime.block import Flush
from .radios import VirtualBlock, require_testbed
from .transmitters import TxFrontEnd, VirtualSource

BUFFER_SAMPLES, STEP_SAMPLES = 1 << 15, 1 << 13
# On the link's first sample: its index at the destination, the lag, the antennas, and each relay's Progress by name.
# The link's samples are the direct path's, for each antenna in turn.
OPENING = pmt.intern("ddstc_link_opening")
# On the first sample of the silence that follows the end of the source's stream.
CLOSING = pmt.intern("ddstc_link_closing")
# The scheduler asks for a forecast several times in a row; this tells those calls from the next waking.
SAME_WAKING_SECONDS = 0.002


class virtual_first_hop(VirtualBlock):
    """The source's bursts in. Out: first the link to `virtual_second_hop`, then what each relay's radio hears.

    Time runs with the source's bursts. When they end, enough silence follows to deliver the last. A flowgraph can
    have no loop, so what relays hear of each other comes from stand-ins with `relay_node`'s defaults, which
    `set_active` switches. They follow the testbed's `relay_mode`. The outputs of two relays in one radio have the same
    times.

    Args:
        testbed: The same Testbed as for `virtual_second_hop`.

    Raises:
        ValueError: If `testbed` is no Testbed.
    """

    def __init__(self, testbed: Testbed) -> None:
        hop = VirtualFirstHop(require_testbed(testbed))
        outputs = len(hop.relays) + 1
        super().__init__(
            "ddstc_virtual_first_hop", testbed, 1, outputs, flush=Flush.IN_STREAM, buffer_items=BUFFER_SAMPLES
        )
        self._hop, self._source = hop, VirtualSource(hop, STEP_SAMPLES, self._counts)
        self._progress: list[Progress] = []

    def _restart(self) -> None:
        self._source.restart()
        self._progress = []

    def _has_work(self) -> bool:
        return self._source.is_ahead()

    def _take(self, inputs: list[Array], space: int) -> int:
        used = self._source.take(self.native, inputs[0], self._scene, self._active)
        if self._source.is_ahead():
            self._render(self._source.next_stop())
            self._warn_if_saturated(self._hop.saturations)
        return used

    def _lag(self) -> int:
        """How far a block that reads a relay's samples can be behind the link."""
        relays = range(1, len(self.output_types))
        buffer = max(BUFFER_SAMPLES, *(self.max_output_buffer(port) for port in relays))
        lost = sum(count for node, _, count in self._scene.testbed.overflows if node in relays)
        return 2 * buffer + 2 * STEP_SAMPLES + lost

    def _open(self) -> None:
        self._progress = [Progress() for _ in self._hop.relays]
        names = [progress.name for progress in self._progress]
        opening = self._hop.destinations[0].antenna.position, self._lag(), len(self._hop.destinations)
        self._tag(0, OPENING, messages.tuple_of([*map(pmt.from_long, opening), *names]))
        for port, name in enumerate(names, 1):
            self._tag(0, PROGRESS_KEY, name, port=port)

    def _render(self, until: float) -> None:
        hop = self._hop
        if not self._progress:
            self._open()
        hop.run_relays(until)
        for index, segment in hop.heard:
            self._deliver(segment, hop.scene.relays[index], index + 1)
        hop.heard.clear()
        end = air.settled(hop.scene.destination, until)
        self._emit(np.column_stack([receiver.antenna.advance(end) for receiver in hop.destinations]).ravel())

    def _flush(self) -> None:
        self._tag(self._emitted[0], CLOSING, pmt.PMT_T)
        self._source.stay_silent(self._profile.slot_samples + self._lag() + STEP_SAMPLES)


class virtual_second_hop(VirtualBlock):
    """In: first the link from `virtual_first_hop`, then each relay's bursts. Out: what each antenna hears.

    The link carries the time and the direct path. A burst whose tx_time has passed is dropped whole.

    Args:
        testbed: The same Testbed as for `virtual_first_hop`.

    Raises:
        ValueError: If `testbed` is no Testbed.
    """

    def __init__(self, testbed: Testbed) -> None:
        inputs = require_testbed(testbed).profile.code.relays + 1
        super().__init__("ddstc_virtual_second_hop", testbed, inputs, testbed.antennas, in_step=False)
        self._relays = [TxFrontEnd(radio, self._profile.sample_rate, self._counts) for radio in self._scene.relays]
        self._receivers = [RxFrontEnd(radio) for radio in self._scene.antennas]
        self._restart()

    def _restart(self) -> None:
        for relay in self._relays:
            relay.restart()
        self._progress: list[Progress | None] = [None] * len(self._relays)
        self._linked: int | None = None  # the destination's sample up to which the link has come
        self._turn = 0  # the antenna of the link's next sample
        self._lag, self._closed_at = 0, math.inf
        self._now = 0.0  # the true time before which no burst can leave any more
        self._idle_at = 0.0

    def _has_work(self) -> bool:
        """Any input can bring work, or a relay's report can. So it looks once each time that it wakes."""
        return time.monotonic() >= self._idle_at + SAME_WAKING_SECONDS

    def _take(self, inputs: list[Array], space: int) -> list[int]:
        scene, before = self._scene, self._now
        for receiver, radio in zip(self._receivers, scene.antennas, strict=True):
            receiver.radio = radio
        self._read_link(inputs[0])
        used = [len(inputs[0])] + [0] * len(self._relays)
        if self._linked is not None:
            for index, relay in enumerate(self._relays):
                used[index + 1], departures = relay.gather(self.native, index + 1, inputs[index + 1], self._now)
                for burst, start, number in departures:
                    if self._active[index]:
                        self._warn_if_saturated(exceeds_full_scale(burst))
                        sent = scene.relays[index].transmit(burst, start)
                        for paths, receiver in zip(scene.second_hops, self._receivers, strict=True):
                            receiver.antenna.add(*paths[index].carry(sent, start, number))
            self._now = max(self._now, self._horizon(self._linked))
            for segments in listen_together(self._receivers, self._now, scene.noise_deviation):
                self._deliver_to_destination(segments)
            self._warn_if_saturated(sum(receiver.saturations for receiver in self._receivers))
        self._idle_at = time.monotonic() if self._now == before else 0.0
        return used

    def _read_link(self, samples: Array) -> None:
        antennas = len(self._receivers)
        for tag in self.native.get_tags_in_window(0, 0, len(samples)):
            if pmt.eq(tag.key, OPENING):
                self._open(tag.value)
            elif pmt.eq(tag.key, CLOSING) and self._linked is not None:
                self._closed_at = self._linked + (self._turn + tag.offset - self.native.nitems_read(0)) // antennas
        if not len(samples):
            return
        if self._linked is None:
            raise ValueError("its first input is not the link; connect the first output of virtual_first_hop there")
        if self._scene.direct_path:
            for antenna, receiver in enumerate(self._receivers):
                own = samples[(antenna - self._turn) % antennas :: antennas]
                receiver.antenna.add(self._linked + (antenna < self._turn), own.copy())
        whole, self._turn = divmod(self._turn + len(samples), antennas)
        self._linked += whole

    def _open(self, opening: Any) -> None:
        first, lag, antennas, *names = (pmt.tuple_ref(opening, index) for index in range(pmt.length(opening)))
        if len(names) != len(self._relays):
            raise ValueError(f"it has {len(self._relays)} relays and the first hop {len(names)}; give both one Testbed")
        if (count := pmt.to_long(antennas)) != len(self._receivers):
            raise ValueError(f"it has {len(self._receivers)} antennas and the first hop {count}; give both one Testbed")
        self._linked, self._lag, self._turn = pmt.to_long(first), pmt.to_long(lag), 0
        self._progress = [Progress.find(name) for name in names]
        for receiver in self._receivers:
            receiver.restart(self._linked)

    def _horizon(self, linked: int) -> float:
        """The true time up to which every relay's bursts are here."""
        ratio = self._scene.destination.clock_ratio
        # The closing silence is left to the lag, so that the stream's length does not depend on the last reports.
        reported = min(min(linked, self._closed_at) / ratio, *map(self._reported, range(len(self._relays))))
        return max(linked / ratio - self._lag, reported)

    def _reported(self, index: int) -> float:
        relay, progress = self._relays[index], self._progress[index]
        report = progress.report if progress else None
        if report is None or not _has_arrived(report.last_due, relay.last_due):
            return 0.0
        return relay.sample_at(report.clear_until) / self._scene.relays[index].clock_ratio


def _has_arrived(handed_over: Fraction | None, received: Fraction | None) -> bool:
    """A time tag is rounded, but by far less than a nanosecond."""
    return handed_over is None or (received is not None and received - handed_over > -1e-10)
