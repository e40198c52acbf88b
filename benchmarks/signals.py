"""Realistic input for the benchmarks."""

from typing import Any

import numpy as np

from gr_ddstc import Code, Profile, _kernels
from gr_ddstc.modem.channels import RelayNetwork
from gr_ddstc.modem.frames import make_encoder
from gr_ddstc.modem.options import ChannelOptions
from tests.support.air import answers_in_time, source_slots

FRAME_CYCLES = 100


def received(code: Code, frames: int) -> Any:
    """Whole frames as the destination hears them at 25 dB."""
    words = np.random.PCG64(0).random_raw(frames * (FRAME_CYCLES - 1)).astype(np.uint32)
    sent = make_encoder(code, FRAME_CYCLES).encode(words)
    return RelayNetwork(code, 25, ChannelOptions(), 0).process([sent], 0, [None])[0]


def with_noise(samples: Any) -> Any:
    return samples + 0.004 * _kernels.gaussian(0, 0, 0, len(samples) // 16 + 1, 16).ravel()[: len(samples)]


def slots(profile: Profile, packets: int) -> tuple[Any, Any]:
    """What a relay hears, and what the destination hears from all relays, with every slot in use."""
    payloads = np.random.default_rng(0)
    first = with_noise(source_slots(profile, [payloads.bytes(1500) for _ in range(packets)]))
    relays = profile.code.relays
    return first, with_noise(sum(answers_in_time(profile, first, index) / relays for index in range(relays)))
