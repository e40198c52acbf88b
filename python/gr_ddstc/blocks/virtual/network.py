"""The whole virtual testbed in one block."""

from ...testbed.network import VirtualNetwork
from ...testbed.testbed import Testbed
from .radios import SourceDriven, checked

STEP_SAMPLES = 1 << 16


class virtual_network(SourceDriven):
    """The source's bursts in, what the destination's radio hears out, and the profile's relays in between.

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
        super().__init__("ddstc_virtual_network", VirtualNetwork(checked(testbed)), 1, STEP_SAMPLES)

    def relay_counts(self) -> list[dict[str, int]]:
        """For each relay, the bursts that it heard, forwarded, found late and clipped."""
        return [dict(counts) for counts in self._network.counts]

    def _render(self, until: float) -> None:
        for run in self._network.advance(until):
            self._deliver(run, self._scene.destination)

    def _closing_silence(self) -> int:
        return self._profile.slot_samples
