"""The options that the commands of the packet link share: the profile, the recordings and the radio."""

import argparse
import os
from collections.abc import Collection
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .. import validation
from ..link.profile import SHIPPED, Profile
from ..radios.settings import Settings, check_frequency, checked_channels
from ..recordings.correction import Correction
from ..recordings.names import FORMAT_HELP, INPUT_HELP
from ..recordings.reader import open_recording
from ..recordings.recording import Recording
from .arguments import number, numbers
from .streams import input_path, output_path, profile_source, rewritten_path
from .terminal import say

if TYPE_CHECKING:
    from ..radios.radio import Chain, Radio

DEFAULT_TX_GAIN, DEFAULT_RX_GAIN = 0, 20
SHARED_SETTINGS = ("subdev", "clock_source", "time_source", "bandwidth", "lo_offset", "sample_rate")
RADIO_ONLY = (
    *("frequency", "tx_gain", "rx_gain", "tx_antenna", "rx_antenna", "channel", "stream_args"),
    *("seconds", "delay", "record", *SHARED_SETTINGS),
)
# These describe an input recording too.
OF_INPUT = ("frequency", "sample_rate")


def add_profile(parser: argparse._ActionsContainer) -> None:
    help = f"a TOML file, - for standard input, or one of {', '.join(SHIPPED)}"
    parser.add_argument("--profile", type=profile_source, default="default", help=help)


def add_input_recording(parser: argparse.ArgumentParser, for_each_antenna: bool = False) -> None:
    action, more = ("append", "; give it twice for two antennas") if for_each_antenna else ("store", "")
    parser.add_argument("--input", type=input_path, action=action, metavar="RECORDING", help=INPUT_HELP + more)
    parser.add_argument("--format", help=FORMAT_HELP)


def add_output_recording(parser: argparse.ArgumentParser) -> None:
    help = "*.cf32, *.sigmf, - for raw cf32 on standard output, or else a SigMF pair"
    parser.add_argument("--output", type=output_path, metavar="RECORDING", help=help)


def add_log_and_record(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--log", type=output_path, metavar="FILE", help="write a CSV row for each burst; ddstc plot draws it")
    add("--record", type=rewritten_path, metavar="RECORDING", help="keep the radio's samples and bursts as SigMF")


def add_radio(parser: argparse.ArgumentParser, sends: bool, hears: bool) -> None:
    add = parser.add_argument_group("radio").add_argument
    hertz, decibels = partial(number, unit="Hz"), partial(number, unit="dB")
    add("--radio", nargs="?", const="", metavar="ADDRESS", help="UHD's, as serial=31A0001; or soapy:driver=NAME")
    add("--frequency", type=hertz, metavar="HZ", help="the link's carrier, as 2.45G or 915MHz; a radio has no default")
    add(
        "--sample-rate",
        type=partial(number, unit="S/s"),
        metavar="RATE",
        help="of a radio or raw input (default: the profile's)",
    )
    add("--ppm", type=number, help="how fast the crystal of the radio, or of the recording's radio, runs")
    add("--frequency-offset", type=hertz, default=0, metavar="HZ", help="tune this far above the link's carrier")
    add("--swap-iq", action="store_true", help="the radio, or the recording's radio, mirrors the spectrum")
    if sends:
        add("--tx-gain", type=decibels, metavar="DB", help=f"(default: {DEFAULT_TX_GAIN})")
        add("--tx-antenna", metavar="NAME", help="(default: the radio's)")
    if hears:
        add("--rx-gain", type=decibels, metavar="DB", help=f"(default: {DEFAULT_RX_GAIN})")
        add("--rx-antenna", metavar="NAME", help="(default: the radio's)")
    add("--subdev", metavar="SPEC", help="the subdevice, as A:B")
    add("--channel", type=numbers, metavar="N", help="or two, as 0,1 (default: 0)" if hears else "(default: 0)")
    add("--clock-source", metavar="NAME", help="as internal, external or gpsdo")
    add("--time-source", metavar="NAME", help="as internal, external or gpsdo")
    add("--bandwidth", type=hertz, metavar="HZ", help="of the analogue filter (default: the radio's)")
    add("--lo-offset", type=hertz, metavar="HZ", help="of the oscillator (default: out of the band, if it can be)")
    add("--stream-args", metavar="LIST", help="the driver's, as spp=200")
    add("--seconds", type=partial(number, unit="s"), metavar="S", help="stop after this long")


def correction_of(options: argparse.Namespace) -> Correction:
    return Correction(options.ppm, options.frequency_offset, options.swap_iq)


def channels_of(options: argparse.Namespace) -> tuple[int, ...]:
    return checked_channels(options.channel or 0)


def open_input(path: Path, options: argparse.Namespace) -> AbstractContextManager[Recording]:
    return open_recording(path, options.format, options.sample_rate, options.frequency, correction_of(options))


def radio_of(
    options: argparse.Namespace,
    profile: Profile,
    recordings: Collection[str],
    without_radio: Collection[str] = (),
    relay: bool = False,
) -> "Radio | None":
    """The radio, or None for recordings.

    `recordings` are the options that a radio replaces, and `without_radio` those of a radio that they take too.
    """
    if options.seconds is not None:
        validation.real("seconds", options.seconds, 0, 1e9)
    if options.radio is None:
        if missing := [name for name in recordings if getattr(options, name) is None]:
            raise ValueError(f"--{missing[0]} is missing; name a recording, or use --radio")
        if stray := _given(options, [name for name in RADIO_ONLY if name not in without_radio]):
            raise ValueError(f"{stray} is for a radio; add --radio, or leave it out")
        return None
    if stray := _given(options, [*recordings, "format"]):
        raise ValueError(f"{stray} is for a recording, and --radio was given too; choose one")
    if options.frequency is None:
        raise ValueError("--frequency is missing; give a carrier that you may use, such as 2.45G")
    if len(channels := channels_of(options)) > 1 and "rx_gain" not in options:
        raise ValueError(f"--channel is {channels[0]},{channels[1]}, and a source sends on one; give one channel")
    # GNU Radio logs a radio's faults on standard output, which is kept for results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    from ..radios.radio import Radio

    return Radio(options.radio, profile, relay)


def settings_of(options: argparse.Namespace, sends: bool) -> Settings:
    gain, default = (options.tx_gain, DEFAULT_TX_GAIN) if sends else (options.rx_gain, DEFAULT_RX_GAIN)
    return Settings(
        frequency=check_frequency(options.frequency),
        gain=default if gain is None else gain,
        antenna=options.tx_antenna if sends else options.rx_antenna,
        channels=channels_of(options),
        stream_args=options.stream_args or "",
        correction=correction_of(options),
        **{name: getattr(options, name) for name in SHARED_SETTINGS},
    )


def open_chain(radio: "Radio", options: argparse.Namespace, sends: bool) -> "Chain":
    """Opens the radio's transmitter or receiver, and prints its settings as it reads them back."""
    chain = (radio.transmitter if sends else radio.receiver)(settings_of(options, sends))
    for read_back in chain.read_backs:
        say(str(read_back))
    return chain


def _given(options: argparse.Namespace, names: Collection[str]) -> str | None:
    return next((f"--{name.replace('_', '-')}" for name in names if getattr(options, name, None) is not None), None)
