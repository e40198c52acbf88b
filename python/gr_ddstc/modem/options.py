"""The channel options and the receivers, declared once for the command line, the simulator and Companion.

After a change here, tools/write_companion_blocks.py renews the definitions in grc/.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeVar

from .. import _kernels, validation
from ..codes.option import Option

_Default = TypeVar("_Default")


def _declared(default: _Default, option: Option) -> _Default:
    return field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class ChannelOptions:
    """The options that shape a channel, apart from its power and seed."""

    coherence_cycles: int = _declared(
        100, Option("whole", "Coherence (cycles)", "N", "the cycles in a fading block", limits=(0, 2**40))
    )
    rician_k: float = _declared(
        0.0, Option("real", "Rician K", "K", "line of sight over scattered power", limits=(0, math.inf), minor=True)
    )
    doppler: float = _declared(
        0.0,
        Option(
            "real",
            "Doppler (turns a cycle)",
            "F",
            "the highest shift, in turns for each cycle",
            limits=(0, 0.5),
            minor=True,
        ),
    )
    power_split: float = _declared(
        0.5,
        Option(
            "real",
            "Source's share of power",
            "SHARE",
            "the source's share of the power",
            limits=(0.001, 0.999),
            minor=True,
        ),
    )
    first_hop_gains_db: Sequence[float] | None = _declared(
        None, Option("list", "First hop gains (dB)", "LIST", "the mean gain to each relay", minor=True)
    )
    second_hop_gains_db: Sequence[float] | None = _declared(
        None, Option("list", "Second hop gains (dB)", "LIST", "the mean gain from each relay", minor=True)
    )
    active: Sequence[bool] | None = _declared(
        None, Option("flags", "Relays on", "LIST", "true or false, or 1 or 0, for each relay", minor=True)
    )
    antennas: int = _declared(
        1,
        Option("whole", "Receive antennas", "N", "at the destination", limits=(1, _kernels.MAX_ANTENNAS), minor=True),
    )

    def check_limits(self) -> None:
        """Raises a ValueError for a number outside its range."""
        for name, option in CHANNEL_OPTIONS.items():
            if option.limits and option.kind == "whole":
                validation.whole(name, getattr(self, name), *map(int, option.limits))
            elif option.limits:
                validation.real(name, getattr(self, name), *option.limits)


CHANNEL_OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(ChannelOptions)}


class ReceiverTraits(NamedTuple):
    """A receiver's kernel, its name in Companion, the cycles by which it decides late, and its rough relative cost."""

    kernel: _kernels.Receiver
    label: str
    delay: int = 0
    cost: int = 1


RECEIVERS = {
    "two-cycle": ReceiverTraits(_kernels.Receiver.TWO_CYCLE, "Two-cycle (paper)"),
    "feedback": ReceiverTraits(_kernels.Receiver.FEEDBACK, "Feedback"),
    "sequence": ReceiverTraits(_kernels.Receiver.SEQUENCE, "Sequence (best)", delay=6, cost=4),
}
# The coherent receiver needs the true channel, which only the simulator has.
SIMULATED_RECEIVERS = RECEIVERS | {"coherent": ReceiverTraits(_kernels.Receiver.COHERENT, "Coherent")}
