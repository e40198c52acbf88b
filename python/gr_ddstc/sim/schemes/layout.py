"""The simulator's options beyond the channel blocks': where the nodes stand, the direct path, and feedback."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ... import validation
from ...codes.base import Code
from ...modem.options import ChannelOptions
from ...options import DECIBELS, Kind, choice, option, options_of, real, whole

SOURCE, DESTINATION = (0, 0), (1, 0)
FARTHEST = 1000


def _checked_positions(name: str, positions: Any, code: Code) -> list[list[float]]:
    rows = validation.as_list(name, positions)
    if len(rows) != code.relays or not all(hasattr(row, "__len__") and len(row) == 2 for row in rows):
        raise ValueError(f"{name} is {positions!r}; give {code.relays} pairs of x and y, one for each relay")
    return [list(validation.reals(f"{name}[{j}]", row, 2, -FARTHEST, FARTHEST)) for j, row in enumerate(rows)]


@dataclass(frozen=True, kw_only=True)
class LayoutOptions:
    """Distances are in units of the source's distance from the destination."""

    relay_position: float | None = option(
        None, real(-FARTHEST, FARTHEST), "of all relays, from 0 at the source to 1 at the destination", metavar="X"
    )
    relay_positions: Sequence[Sequence[float]] | None = option(
        None, Kind("rows", _checked_positions), "X:Y of each relay; the source is at 0:0 and the destination at 1:0"
    )
    path_loss_exponent: float = option(3.0, real(0, 10), "a link of length d has the mean gain d^-A", metavar="A")
    direct: str = option(
        "ignore", choice({"ignore": "Ignore", "combine": "Combine"}), "what the destination does with the source's slot"
    )
    direct_path_db: float = option(0.0, DECIBELS, "the mean gain from the source to the destination")
    doppler_per_use: float | None = option(
        None, real(0, 0.5), "the Doppler for a channel use, not a cycle, to compare strategies", metavar="F"
    )
    feedback_delay: int = option(0, whole(0, 2**30), "selection chooses this many cycles before a frame starts")

    def applied_to(self, channel: ChannelOptions, code: Code, channel_uses: int) -> ChannelOptions:
        """The path losses add to the hops' own gains. `channel_uses` are those of a cycle."""
        if self.doppler_per_use is not None:
            if channel.doppler:
                raise ValueError("doppler and doppler_per_use are both given; give one of them")
            most = 0.5 / channel_uses
            per_use = validation.real("doppler_per_use", self.doppler_per_use, 0, most)
            channel = replace(channel, doppler=min(per_use * channel_uses, 0.5))
        if self.relay_position is not None and self.relay_positions is not None:
            raise ValueError("relay_position and relay_positions are both given; give one of them")
        positions = self.relay_positions if self.relay_position is None else [(self.relay_position, 0)] * code.relays
        if positions is None:
            if self.path_loss_exponent != LayoutOptions.path_loss_exponent:
                raise ValueError(f"path_loss_exponent is {self.path_loss_exponent:g}, but no relay_position is given")
            return channel
        return replace(
            channel,
            first_hop_gains_db=self._gains_db(positions, SOURCE, channel.first_hop_gains_db),
            second_hop_gains_db=self._gains_db(positions, DESTINATION, channel.second_hop_gains_db),
        )

    def _gains_db(
        self, positions: Sequence[Sequence[float]], node: Sequence[float], own_db: Sequence[float] | None
    ) -> list[float]:
        gains = []
        for position, own in zip(positions, own_db or [0] * len(positions), strict=True):
            distance = math.dist(position, node)
            gains.append(own - 10 * self.path_loss_exponent * math.log10(distance) if distance else math.inf)
            if abs(gains[-1]) > validation.DECIBEL_LIMITS[1]:
                name = "source" if node is SOURCE else "destination"
                raise ValueError(
                    f"a relay at {position[0]:g}:{position[1]:g} has a gain of {gains[-1]:.0f} dB to the {name}; "
                    f"place it so that the gain is within {validation.DECIBEL_LIMITS[1]} dB of 0"
                )
        return gains


LAYOUT_OPTIONS = options_of(LayoutOptions)
