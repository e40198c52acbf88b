"""The channel options and the receivers, declared once for the command line, the simulator and Companion.

After a change here, tools/write_companion_blocks.py renews the definitions in grc/.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .. import _kernels, validation
from ..options import Kind, option, options_of, real, whole

Gains = Sequence[float] | None
# Their context is the code.
_GAINS = Kind("list", lambda name, gains, code: validation.reals(name, gains, code.relays, *validation.DECIBEL_LIMITS))
_SWITCHES = Kind("flags", lambda name, flags, code: validation.flags(name, flags, code.relays))
_fading = partial(option, tab="Fading")


@dataclass(frozen=True, kw_only=True)
class ChannelOptions:
    """The options that shape a channel, apart from its power and seed."""

    coherence_cycles: int = option(
        100, whole(0, 2**40), "the cycles in a fading block", "Coherence (cycles)", shown="always"
    )
    rician_k: float = _fading(0.0, real(0, math.inf), "line of sight over scattered power", "Rician K", metavar="K")
    doppler: float = _fading(
        0.0, real(0, 0.5), "the highest shift, in turns for each cycle", "Doppler (turns a cycle)", metavar="F"
    )
    power_split: float = _fading(
        0.5, real(0.001, 0.999), "the source's share of the power", "Source's share of power", metavar="SHARE"
    )
    first_hop_gains_db: Gains = _fading(None, _GAINS, "the mean gain to each relay", "First hop gains (dB)")
    second_hop_gains_db: Gains = _fading(None, _GAINS, "the mean gain from each relay", "Second hop gains (dB)")
    active: Sequence[bool] | None = option(None, _SWITCHES, "true or false, or 1 or 0, for each relay", "Relays on")
    antennas: int = option(1, whole(1, _kernels.MAX_ANTENNAS), "at the destination", "Receive antennas")

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **renamed: Any) -> "ChannelOptions":
        """From a function's `locals()`. Its signature spells the options out, for `help` and for editors."""
        return cls(**{name: arguments[name] for name in CHANNEL_OPTIONS if name in arguments}, **renamed)


CHANNEL_OPTIONS = options_of(ChannelOptions)


class ReceiverTraits(NamedTuple):
    """A receiver's kernel, its name in Companion, the cycles by which it decides late, and its rough relative cost."""

    kernel: _kernels.Receiver
    label: str
    delay: int = 0
    cost: int = 1


RECEIVERS = {
    "two-cycle": ReceiverTraits(_kernels.Receiver.TWO_CYCLE, "Two-cycle (paper)"),
    "feedback": ReceiverTraits(_kernels.Receiver.FEEDBACK, "Feedback"),
    "sequence": ReceiverTraits(_kernels.Receiver.SEQUENCE, "Sequence (best)", delay=_kernels.SEQUENCE_DELAY, cost=4),
}
# The coherent receiver needs the true channel, which only the simulator has.
SIMULATED_RECEIVERS = RECEIVERS | {"coherent": ReceiverTraits(_kernels.Receiver.COHERENT, "Coherent")}
