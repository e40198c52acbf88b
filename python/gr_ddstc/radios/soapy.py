"""SoapySDR radios, through gr-soapy."""

from collections.abc import Sequence
from typing import Any

from gnuradio import soapy

from .settings import Span, Tuning

# In dB. SoapyHackRF reads back what it asked of each stage, and libhackrf rounds that down to these steps.
HACKRF_RECEIVE_STEPS = {"LNA": 8, "VGA": 2, "AMP": 1}


def open_soapy(address: str, sends: bool, stream_args: str) -> Any:
    """A sink gets no length tag: with one, gr-soapy 3.10.5 drops whole bursts, and the slots need none."""
    return (soapy.sink if sends else soapy.source)(address, "fc32", 1, "", stream_args, [""], [""])


class SoapyPort:
    """A `Port`."""

    place = 0

    def __init__(self, block: Any, address: str) -> None:
        self._block, self._address = block, address
        self.direction = "transmit" if isinstance(block, soapy.sink) else "receive"

    def name(self) -> str:
        entries = dict(pair.strip().partition("=")[::2] for pair in self._address.split(","))
        return " ".join(filter(None, [entries.get("driver", "SoapySDR radio"), entries.get("serial")]))

    def select(self, subdev: str | None, channels: Sequence[int]) -> None:
        if any(channels):
            raise ValueError(
                f"the {self.direction} channel is {','.join(map(str, channels))}; gr-soapy opens a radio's channel 0 "
                "only, so leave --channel out, or open the radio through UHD"
            )
        if subdev:
            self._block.set_frontend_mapping(subdev)
            if self._block.get_frontend_mapping() != subdev:
                raise ValueError(f"the subdevice is {subdev!r}, and it kept {self._block.get_frontend_mapping()!r}")

    def choices(self, setting: str) -> Sequence[str]:
        return getattr(self._block, f"list_{setting.replace(' ', '_')}s")(*_channel_of(setting))

    def set_choice(self, setting: str, value: str | None) -> str:
        if value:
            getattr(self._block, f"set_{setting.replace(' ', '_')}")(*_channel_of(setting), value)
        return getattr(self._block, f"get_{setting.replace(' ', '_')}")(*_channel_of(setting))

    def is_locked(self) -> bool:
        return True  # SoapySDR has no common name for that sensor.

    def set_sample_rate(self, rate: float) -> float:
        """Takes the nearest rate, as UHD does, where gr-soapy would raise an error that lists them all."""
        spans = self._block.get_sample_rate_range(0)
        reachable = [min(max(rate, span.minimum()), span.maximum()) for span in spans]
        self._block.set_sample_rate(0, min(reachable, key=lambda each: abs(each - rate), default=rate))
        return self._block.get_sample_rate(0)

    def filtered_clock(self) -> float | None:
        return None  # The filters differ from driver to driver.

    def bandwidths(self) -> Span:
        return _span(self._block.get_bandwidth_range(0))

    def set_bandwidth(self, bandwidth: float) -> float:
        self._block.set_bandwidth(0, bandwidth)
        return self._block.get_bandwidth(0)

    def mixer_reach(self) -> float:
        # A LimeSDR's bandwidth reads -1 until it is set, and its filter is then only about as wide as the sample rate.
        if not {"RF", "BB"} <= set(self._block.list_frequencies(0)) or self._block.get_bandwidth(0) < 0:
            return 0.0
        reach = 0.8 * _span(self._block.get_frequency_range(0, "BB")).high
        return min(reach, (self._block.get_bandwidth(0) or float("inf")) / 2)

    def tune(self, frequency: float, lo_offset: float) -> Tuning:
        block = self._block
        limits = _span(block.get_frequency_range(0))
        if limits.high and not limits.low <= frequency <= limits.high:  # A HackRF reads back whatever it was told.
            return Tuning(min(max(frequency, limits.low), limits.high), 0.0)
        if not lo_offset:
            block.set_frequency(0, frequency)
            return Tuning(block.get_frequency(0), 0.0)
        block.set_frequency(0, "RF", frequency + lo_offset)
        block.set_frequency(0, "BB", frequency - block.get_frequency(0, "RF"))
        return Tuning(block.get_frequency(0), -block.get_frequency(0, "BB"))

    def gains(self) -> Span:
        return _span([self._block.get_gain_range(0)])

    def set_gain(self, gain: float) -> float:
        if self.direction == "receive" and self._block.has_gain_mode(0):
            self._block.set_gain_mode(0, False)  # An automatic gain would move in the middle of a burst.
        self._block.set_gain(0, gain)
        if self.direction == "receive" and set(self._block.list_gains(0)) == set(HACKRF_RECEIVE_STEPS):
            return sum(self._block.get_gain(0, stage) // step * step for stage, step in HACKRF_RECEIVE_STEPS.items())
        return self._block.get_gain(0)


def _channel_of(setting: str) -> tuple[int, ...]:
    return (0,) if setting == "antenna" else ()


def _span(spans: Sequence[Any]) -> Span:
    return Span(min((span.minimum() for span in spans), default=0), max((span.maximum() for span in spans), default=0))
