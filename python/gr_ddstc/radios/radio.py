"""Opens a radio's receiver or transmitter through UHD or SoapySDR, at the profile's rate."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..blocks.radio.driver import LENGTH_TAG
from ..blocks.runtime.block import BUFFER_ITEMS
from ..link.profile import Profile
from .settings import ReadBack, Settings, apply

SOAPY_PREFIX = "soapy:"
# A HackRF's driver queues 15 buffers, never sends a part-filled one, and drops them all when the stream closes.
HACKRF_QUEUE_SAMPLES = (15 + 2) * 131_072
HACKRF_LEAST_RATE = 1e6
LEAST_DRAIN_SECONDS = 0.5


@dataclass(frozen=True)
class Chain:
    """A radio's block and those that change its rate, in the order of the samples; and its settings, read back."""

    blocks: list[Any]
    read_back: str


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
        block, read_back = self._open(settings, sends=False)
        block.set_min_output_buffer(0, BUFFER_ITEMS)  # It goes on filling while the node works on a burst.
        return Chain([block, *self._rate_changers(settings, read_back, sends=False)], read_back.text)

    def transmitter(self, settings: Settings) -> Chain:
        block, read_back = self._open(settings, sends=True)
        return Chain([*self._rate_changers(settings, read_back, sends=True), block], read_back.text)

    def drain_seconds(self, settings: Settings) -> float:
        """The silence that pushes the last burst out of a SoapySDR driver's queue. UHD sends what it holds."""
        if not self.is_soapy:
            return 0.0
        rate = settings.oversampling(self.profile) * self.profile.sample_rate
        return max(HACKRF_QUEUE_SAMPLES / max(rate, HACKRF_LEAST_RATE), LEAST_DRAIN_SECONDS)

    def _open(self, settings: Settings, sends: bool) -> tuple[Any, ReadBack]:
        if settings.oversampling(self.profile) > 1 and self.relay:
            raise ValueError("a relay's radio runs at the profile's own rate; leave --sample-rate out")
        if self.is_soapy:
            from .soapy import SoapyPort, open_soapy

            address = self.address[len(SOAPY_PREFIX) :]
            with self._explaining("cannot be used", "; see SoapySDRUtil --find"):
                block = open_soapy(address, sends, settings.stream_args)
            with self._explaining("refuses a setting"):
                return block, apply(SoapyPort(block, address), settings, self.profile)
        from .usrp import open_usrp, set_up

        with self._explaining("cannot be used", "; see uhd_find_devices"):
            block = open_usrp(self.address, sends, LENGTH_TAG)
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
