"""Opens a radio's receiver or transmitter through UHD or SoapySDR, at the profile's rate."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks

from ..blocks.radio.driver import LENGTH_TAG
from ..blocks.runtime.block import BUFFER_ITEMS
from ..link.profile import Profile
from .settings import ReadBack, Settings, apply

SOAPY_PREFIX = "soapy:"
# A HackRF's driver queues 15 buffers, never sends a part-filled one, and drops them all when the stream closes.
HACKRF_QUEUE_SAMPLES = (15 + 2) * 131_072
HACKRF_LEAST_RATE = 1e6
LEAST_DRAIN_SECONDS = 0.5
# The drivers of the PlutoSDR and the LimeSDR drop samples without telling the reader of the stream.
SILENT_OVERFLOWS = re.compile("pluto|lime", re.IGNORECASE)


@dataclass(frozen=True)
class Chain:
    """One direction of a radio.

    Attributes:
        device: The radio's block.
        lanes: For each channel, that block's port and the blocks that adapt its samples, in the order of the samples.
        read_backs: Each channel's settings.
    """

    device: Any
    lanes: list[list[Any]]
    read_backs: list[ReadBack]
    reports_overflows: bool = False

    def known(self, counts: Mapping[str, int]) -> dict[str, int | None]:
        """The counts of a node on this receiver, with None for overflows that the driver would not have reported."""
        return {**counts} if self.reports_overflows else {**counts, "overflows": None}


@dataclass(frozen=True)
class Radio:
    """`address` is UHD's device arguments, or "soapy:" and SoapySDR's. A `relay` answers with timed bursts."""

    address: str
    profile: Profile
    relay: bool = False

    def __post_init__(self) -> None:
        if self.relay and self.is_soapy:
            raise ValueError("gr-soapy ignores tx_time, so a SoapySDR radio cannot be a relay; use a USRP through UHD")

    @property
    def is_soapy(self) -> bool:
        return self.address.lower().startswith(SOAPY_PREFIX)

    def receiver(self, settings: Settings) -> Chain:
        block, read_backs = self._open(settings, sends=False)
        lanes = []
        for place, read_back in enumerate(read_backs):
            swappers = _swappers(settings)
            for each, port in [(block, place), *((swapper, 0) for swapper in swappers)]:
                each.set_min_output_buffer(port, BUFFER_ITEMS)  # It goes on filling while the node works on a burst.
            lanes.append([(block, place), *swappers, *self._rate_changers(settings, read_back, sends=False)])
        # gr-soapy does not tell Python which driver it has chosen.
        is_unnamed = self.is_soapy and "driver=" not in self.address
        is_silent = is_unnamed or SILENT_OVERFLOWS.search(f"{self.address} {read_backs[0].text}")
        return Chain(block, lanes, read_backs, not is_silent)

    def transmitter(self, settings: Settings) -> Chain:
        block, read_backs = self._open(settings, sends=True)
        lanes = [
            [*self._rate_changers(settings, read_back, sends=True), *_swappers(settings), (block, place)]
            for place, read_back in enumerate(read_backs)
        ]
        return Chain(block, lanes, read_backs)

    def drain_seconds(self, settings: Settings) -> float:
        """The silence that pushes the last burst out of a SoapySDR driver's queue. UHD sends what it holds."""
        if not self.is_soapy:
            return 0.0
        rate = settings.oversampling(self.profile) * self.profile.sample_rate
        return max(HACKRF_QUEUE_SAMPLES / max(rate, HACKRF_LEAST_RATE), LEAST_DRAIN_SECONDS)

    def _open(self, settings: Settings, sends: bool) -> tuple[Any, list[ReadBack]]:
        if settings.oversampling(self.profile) > 1 and self.relay:
            raise ValueError("a relay's radio runs at the profile's own rate; leave --sample-rate out")
        if self.is_soapy:
            from .soapy import SoapyPort, open_soapy

            address = self.address[len(SOAPY_PREFIX) :]
            with self._explaining("cannot be used", "; see SoapySDRUtil --find"):
                block = open_soapy(address, sends, settings.stream_args)
            with self._explaining("refuses a setting"):
                return block, [apply(SoapyPort(block, address), settings, self.profile)]
        from .usrp import open_usrp, set_up

        with self._explaining("cannot be used", "; see uhd_find_devices"):
            block = open_usrp(self.address, sends, LENGTH_TAG, len(settings.channels))
        with self._explaining("refuses a setting"):
            return block, set_up(block, settings, self.profile, self.relay)

    def _rate_changers(self, settings: Settings, read_back: ReadBack, sends: bool) -> list[Any]:
        if (factor := settings.oversampling(self.profile)) == 1:
            return []
        from .oversampling import from_radio, to_radio

        return (to_radio if sends else from_radio)(factor, read_back.host_offset / self.profile.sample_rate)

    @contextlib.contextmanager
    def _explaining(self, what: str, remedy: str = "") -> Iterator[None]:
        try:
            yield
        except (RuntimeError, LookupError, ValueError) as error:
            raise ValueError(f"the radio {self.address!r} {what}: {' '.join(str(error).split())}{remedy}") from None


def _swappers(settings: Settings) -> list[Any]:
    """The conjugate differs from swapped I and Q only by a quarter turn, which no receiver notices."""
    return [blocks.conjugate_cc()] if settings.correction.swap_iq else []
