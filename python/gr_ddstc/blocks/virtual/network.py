"""The whole virtual testbed in one block."""

from ...arrays import Array
from ...testbed.network import VirtualNetwork
from ...testbed.testbed import Testbed
from ..runtime.block import Flush
from .radios import VirtualBlock, require_testbed
from .transmitters import VirtualSource

STEP_SAMPLES = 1 << 16


class virtual_network(VirtualBlock):
    """The source's bursts in, what the destination's radio hears out, and the profile's relays in between.

    It has an output for each of the testbed's antennas. A stream ends the flowgraph if a relay is to decode it.

    It runs the algorithm of `relay_node` for each relay. Behind a `burst_modulator`, it runs those of
    `burst_demodulator`, `relay` and `burst_modulator`. To put blocks of your own there, use the two virtual hops.

    Args:
        testbed: The radios, the paths and the band.

    Raises:
        ValueError: If `testbed` is no Testbed.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import gr
        >>> testbed = dd.Testbed("two-relays", power_db=35)
        >>> source, destination = dd.source_node(testbed.profile), dd.destination_node(testbed.profile)
        >>> graph = gr.top_block()
        >>> graph.connect(source, dd.virtual_network(testbed), destination)
        >>> source.send(b"hello")
        >>> source.close()
        >>> graph.run()
        >>> destination.counts()["delivered"]
        1
    """

    def __init__(self, testbed: Testbed) -> None:
        network = VirtualNetwork(require_testbed(testbed))
        super().__init__("ddstc_virtual_network", testbed, 1, testbed.antennas, flush=Flush.IN_STREAM)
        self._network, self._source = network, VirtualSource(network, STEP_SAMPLES, self._counts)

    def relay_counts(self) -> list[dict[str, int]]:
        """For each relay, the bursts heard, forwarded, late and clipped, and undecoded if it decodes."""
        relays = self._network.relays
        return [each.counts_for(self._profile) if each.forwarder.decodes else dict(each.counts) for each in relays]

    def _restart(self) -> None:
        self._source.restart()

    def _has_work(self) -> bool:
        return self._source.is_ahead()

    def _take(self, inputs: list[Array], space: int) -> int:
        used = self._source.take(self.native, inputs[0], self._scene, self._active)
        if self._source.is_ahead():
            for segments in self._network.advance_all(self._source.next_stop()):
                self._deliver_to_destination(segments)
            self._warn_if_saturated(self._network.saturations)
        return used

    def _flush(self) -> None:
        self._source.stay_silent(self._profile.slot_samples)
