"""USRPs, through gr-uhd."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..link.profile import Profile, ProfileSource, load_profile
from .settings import ReadBack, Settings, Span, Tuning, apply, check_frequency, checked_channels

# A relay sees a burst's end only when the packet that holds it is full, so a packet gets this share of the turn-around.
PACKET_SHARE = 0.1
LEAST_PACKET_SAMPLES = 64
# A B200's own packets hold 2040 samples, and an N210's 363. Neither cuts a longer `spp` down to that.
MOST_PACKET_SAMPLES, MOST_N200_PACKET_SAMPLES = 2000, 360
# UHD's default of 16 holds only 16 ms in short packets.
RECEIVE_FRAMES = 256
# A B210's two channels share its converter's 61.44 MHz.
MOST_B210_SHARED_CLOCK = 30.72e6


def set_up_usrp(
    block: object,
    profile: ProfileSource,
    frequency: float,
    gain: float,
    *,
    antenna: str | None = None,
    lo_offset: float | None = None,
    relay: bool = False,
    channel: int | Sequence[int] = 0,
    stream_args: str = "",
) -> None:
    """Sets up a `uhd.usrp_source` or `uhd.usrp_sink` as the commands do, and prints what the radio reads back.

    Call it before the flowgraph starts. UHD itself takes the nearest value to one that is out of range, which for a
    gain may be full power.

    Args:
        block: With one or two channels of complex float32.
        profile: It gives the sample rate.
        frequency: The carrier in Hz.
        gain: In dB.
        antenna: None keeps the block's.
        lo_offset: From the carrier to the oscillator, in Hz. None moves it out of the band if the radio can.
        relay: Shortens a source's packets to a tenth of the turn-around, and has a sink drop a late burst whole.
        channel: Which of the radio's channels, or a list of two for a block with two. Both get the same settings.
        stream_args: UHD's, as "spp=200". They replace the block's, and win over those that `relay` sets.

    Raises:
        ValueError: The radio cannot take a setting.
    """
    settings = Settings(
        check_frequency(frequency),
        gain,
        antenna,
        checked_channels(channel),
        lo_offset=lo_offset,
        stream_args=stream_args,
    )
    for read_back in set_up(block, settings, load_profile(profile), relay):
        print(read_back, file=sys.stderr)


def open_usrp(address: str, sends: bool, length_tag: str, channels: int) -> Any:
    if "num_recv_frames" not in address and "resource" not in address:  # Over PCIe the default is larger.
        address = f"{address},num_recv_frames={RECEIVE_FRAMES}".lstrip(",")
    # On the first channels: gr-uhd's sink does not survive an error in its constructor.
    uhd, stream = _uhd(), _stream(range(channels))
    return uhd.usrp_sink(address, stream, length_tag) if sends else uhd.usrp_source(address, stream)


def set_up(block: Any, settings: Settings, profile: Profile, relay: bool) -> list[ReadBack]:
    """What each channel reads back."""
    ports = [UsrpPort(block, place) for place in range(len(settings.channels))]
    read_backs = [apply(port, settings, profile) for port in ports]
    arguments = _relay_arguments(ports[0], profile) if relay else {}
    for pair in filter(None, settings.stream_args.replace(" ", "").split(",")):
        key, _, value = pair.partition("=")
        if not (key and value):
            raise ValueError(f"the stream argument {pair!r} is no KEY=VALUE; write them like spp=200,peak=0.5")
        arguments[key] = value
    text = ",".join(f"{key}={value}" for key, value in arguments.items())
    block.set_stream_args(_stream(settings.channels, text))
    return [replace(each, text=f"{each.text}, {text}") if text else each for each in read_backs]


def _relay_arguments(port: "UsrpPort", profile: Profile) -> dict[str, str]:
    if port.direction == "transmit":
        # Or a late burst's tail would still go out, and jam the other relays. Radios with no such policy ignore it.
        # A source keeps the default: dropping the zeros of its slot would send its next burst too early.
        return {"underflow_policy": "next_burst"}
    samples = max(int(PACKET_SHARE * profile.turnaround * profile.sample_rate), LEAST_PACKET_SAMPLES)
    most = MOST_N200_PACKET_SAMPLES if port.name().startswith(("N2", "USRP2")) else MOST_PACKET_SAMPLES
    return {"spp": str(samples)} if samples < most else {}


class UsrpPort:
    """A `Port`. gr-uhd names a channel by its place in the block. The calls that keep a 0 name the motherboard."""

    def __init__(self, block: Any, place: int) -> None:
        uhd = _uhd()
        if not isinstance(block, uhd.usrp_source | uhd.usrp_sink):
            raise ValueError(f"block is {block!r}; give a uhd.usrp_source or a uhd.usrp_sink")
        self._block, self.place = block, place
        self.direction = "transmit" if isinstance(block, uhd.usrp_sink) else "receive"
        self._streams = (
            block.input_signature() if self.direction == "transmit" else block.output_signature()
        ).max_streams()

    def name(self) -> str:
        try:
            info = self._block.get_usrp_info(0)
        except RuntimeError:  # UHD tells nothing of a radio that has no serial, as SoapySDR radios behind it may.
            return "USRP"
        return " ".join(filter(None, [info.get("mboard_id", "USRP"), info.get("mboard_serial")]))

    def select(self, subdev: str | None, channels: Sequence[int]) -> None:
        if len(channels) != self._streams:
            raise ValueError(f"channel is {list(channels)}; give one for each of the block's {self._streams} streams")
        if subdev:
            self._block.set_subdev_spec(subdev, 0)
        frontends = self._block.get_subdev_spec(0).split()
        if subdev and len(frontends) != len(subdev.split()):
            raise ValueError(f"the subdevice is {subdev!r}, and it kept {' '.join(frontends)!r}")
        for channel in channels:
            if not 0 <= channel < len(frontends):
                raise ValueError(f"the {self.direction} channel is {channel}; give 0 to {len(frontends) - 1}")
        self._block.set_stream_args(_stream(channels))

    def choices(self, setting: str) -> Sequence[str]:
        return getattr(self._block, f"get_{setting.replace(' ', '_')}s")(self._owner_of(setting))

    def set_choice(self, setting: str, value: str | None) -> str:
        if value and (setting == "antenna" or not self.place):
            getattr(self._block, f"set_{setting.replace(' ', '_')}")(value, self._owner_of(setting))
        return getattr(self._block, f"get_{setting.replace(' ', '_')}")(self._owner_of(setting))

    def _owner_of(self, setting: str) -> int:
        return self.place if setting == "antenna" else 0

    def is_locked(self) -> bool:
        """A B200 reports no lock on its own clock."""
        block = self._block
        if block.get_clock_source(0) == "internal" or "ref_locked" not in block.get_mboard_sensor_names(0):
            return True
        return block.get_mboard_sensor("ref_locked", 0).to_bool()

    def set_sample_rate(self, rate: float) -> float:
        self._block.set_samp_rate(rate)
        clock = self._block.get_clock_rate(0)
        if self._streams > 1 and clock > MOST_B210_SHARED_CLOCK and self.name().startswith("B2"):
            # UHD would halve it only when the streams start, after all has been checked and read back.
            self._block.set_clock_rate(clock / 2, 0)
            self._block.set_samp_rate(rate)
        return self._block.get_samp_rate()

    def filtered_clock(self) -> float | None:
        """The rate that UHD's filters convert the sample rate to or from."""
        return self._block.get_clock_rate(0)

    def bandwidths(self) -> Span:
        return _span(self._block.get_bandwidth_range(self.place))

    def set_bandwidth(self, bandwidth: float) -> float:
        self._block.set_bandwidth(bandwidth, self.place)
        return self._block.get_bandwidth(self.place)

    def mixer_reach(self) -> float:
        """The digital mixer runs at the master clock's rate, behind the analogue filter."""
        return min(0.4 * self._block.get_clock_rate(0), (self._block.get_bandwidth(self.place) or float("inf")) / 2)

    def tune(self, frequency: float, lo_offset: float) -> Tuning:
        result = self._block.set_center_freq(_uhd().tune_request(frequency, lo_offset), self.place)
        reached = self._block.get_center_freq(self.place)
        return Tuning(reached, result.actual_rf_freq - reached)

    def gains(self) -> Span:
        return _span(self._block.get_gain_range(self.place))

    def set_gain(self, gain: float) -> float:
        self._block.set_gain(gain, self.place)
        return self._block.get_gain(self.place)


def _span(limits: Any) -> Span:
    return Span(limits.start(), limits.stop())


def _stream(channels: Sequence[int], arguments: str = "") -> Any:
    return _uhd().stream_args(cpu_format="fc32", args=arguments, channels=list(channels))


def _uhd() -> Any:
    """On first use, so that help(gr_ddstc) works where GNU Radio was built without it."""
    from gnuradio import uhd

    return uhd
