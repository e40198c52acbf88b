"""What is simulated, and the counting of its errors."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ... import _kernels, validation
from ...arrays import Words
from ...codes.base import Code
from ...modem import frames
from ...modem.channels import Channel, MimoChannel, RelayNetwork
from ...modem.fading import SINUSOIDS
from ...modem.options import SIMULATED_RECEIVERS, ChannelOptions
from ...options import Kind, Option, choice
from ..engine.stopping import Stopping
from ..engine.sweep import Counter
from ..results.code_results import Point, counts_of, point_of
from ..results.labels import phrase
from ..results.statistics import Counts

RECEIVER = Option("two-cycle", choice({name: each.label for name, each in SIMULATED_RECEIVERS.items()}), "")
NETWORK = Option("relay", choice({"relay": "Relays", "mimo": "Collocated antennas"}), "mimo is collocated antennas")
FRAME_CYCLES = Option(100, Kind("whole"), "a frame, with its reference cycle")
STOPPING = Stopping("blocks", "fading blocks", 2_000_000)
MAX_BLOCK_SAMPLES = 1 << 22
# Enough that threads seldom meet at the GIL, and few enough to stay in the last cache.
CHUNK_SAMPLES = 1 << 20
# For the arrays of one chunk. Several antennas, many relays and Doppler each multiply what a cycle takes.
CHUNK_BYTES = 96 << 20
# Work in a batch, counted in samples: some tens of milliseconds.
BATCH_WORK = 1 << 22


@dataclass(frozen=True)
class Scenario:
    """Each fading block's data, fading and noise depend on the seed and the block's number alone."""

    code: Code
    receiver: str
    frame_cycles: int
    network: str
    channel_options: ChannelOptions
    seed: int

    def __post_init__(self) -> None:
        frames.checked_frame_cycles(self.code, self.frame_cycles)
        coherence = self.channel_options.coherence_cycles
        validation.whole("coherence_cycles", coherence, 2, MAX_BLOCK_SAMPLES // self.code.block_length)
        if coherence % self.frame_cycles:
            raise ValueError(
                f"coherence_cycles is {coherence}; give a multiple of frame_cycles ({self.frame_cycles}), "
                "so that the fading blocks are independent trials"
            )
        if self.network == "mimo" and (
            self.channel_options.first_hop_gains_db is not None or self.channel_options.power_split != 0.5
        ):
            raise ValueError("the mimo network has no first hop; leave first_hop_gains_db and power_split out")
        self.channel(0)

    @property
    def codewords_per_block(self) -> int:
        return self.channel_options.coherence_cycles // self.frame_cycles * (self.frame_cycles - 1)

    @property
    def batch_trials(self) -> int:
        """The blocks between two looks at the precision. It must not depend on the machine."""
        work_per_cycle = self.code.block_length + self.code.groups * self.code.labels // 16
        work = work_per_cycle * self.channel_options.coherence_cycles * SIMULATED_RECEIVERS[self.receiver].cost
        return max(16, BATCH_WORK // (work + 64))

    @property
    def cycle_bytes(self) -> int:
        """What one cycle takes on its way: its samples at each node, and its share of the fading."""
        channel_options, relays, antennas = self.channel_options, self.code.relays, int(self.channel_options.antennas)
        streams = 2 * antennas + (relays if antennas > 1 else 0)
        gains = relays * (antennas + 1) * (1 if channel_options.doppler else 0)
        # Each fading block draws its sinusoids, or its lines of sight in double precision.
        draws = relays * antennas * (4 * SINUSOIDS if channel_options.doppler else 8) / channel_options.coherence_cycles
        return round(8 * (self.code.block_length * streams + gains + draws))

    def describe(self) -> dict[str, Any]:
        channel_options = {name: np.asarray(value).tolist() for name, value in asdict(self.channel_options).items()}
        link = {"receiver": self.receiver, "frame_cycles": self.frame_cycles, "network": self.network}
        return self.code.options | {"bits_per_codeword": self.code.bits_per_codeword} | link | channel_options

    def label(self) -> str:
        """The code, the receiver, and whatever is not at its default."""
        usual = asdict(ChannelOptions()) | {"frame_cycles": FRAME_CYCLES.default, "coherence_cycles": self.frame_cycles}
        usual |= {"radii": None, "active": [True] * self.code.relays}
        options = self.describe()
        unusual = [phrase(name, options[name]) for name in usual if options.get(name) not in (None, usual[name])]
        return ", ".join([self.code.name, self.receiver, *["collocated"] * (self.network == "mimo"), *unusual])

    def counter(self, power_db: float) -> Counter:
        return partial(self.count_batches, power_db)

    def add(self, power_db: float, point: Point | None, counted: Counts) -> Point:
        counts = counts_of(point) + counted if point else counted
        return point_of(power_db, counts, self.codewords_per_block, self.code.bits_per_codeword)

    def trials(self, point: Point) -> int:
        return point.blocks

    def count_batches(self, power_db: float, first_block: int, end_block: int) -> list[Counts]:
        """The errors in each batch from `first_block` up to `end_block`."""
        trial = _BatchCounter(self, self.channel(power_db), first_block)
        return [trial.count(blocks) for blocks in shares(end_block - first_block, self.batch_trials)]

    def channel(self, power_db: float) -> Channel:
        if self.network == "mimo":
            return MimoChannel(self.code, power_db, self.channel_options, self.seed, from_source=True)
        return RelayNetwork(self.code, power_db, self.channel_options, self.seed)


def shares(total: int, most: int) -> list[int]:
    return [min(most, total - done) for done in range(0, total, most)]


class _BatchCounter:
    """The kernels and buffers of one worker, which goes through the fading blocks from `first_block`."""

    def __init__(self, scenario: Scenario, channel: Channel, first_block: int) -> None:
        code = scenario.code
        self._scenario, self._channel = scenario, channel
        self._coherent = scenario.receiver == "coherent"
        self._encoder = frames.make_encoder(code, scenario.frame_cycles)
        self._decoder = frames.make_decoder(code, scenario.frame_cycles, scenario.receiver, channel.outputs)
        block_cycles, length = scenario.channel_options.coherence_cycles, code.block_length
        # Frames fill the vector lanes, so a chunk needs several even when they are long.
        wanted = max(CHUNK_SAMPLES // length, min(16 * block_cycles, MAX_BLOCK_SAMPLES // length))
        most_cycles = min(wanted, CHUNK_BYTES // scenario.cycle_bytes)
        self._chunk_blocks = max(most_cycles // block_cycles, 1)
        self._piece_words = self._chunk_blocks * scenario.codewords_per_block
        if most_cycles < block_cycles:  # One fading block goes through in pieces.
            self._piece_words = most_cycles * (scenario.frame_cycles - 1) // scenario.frame_cycles - 1
        shape = (1 + self._coherent, channel.outputs, most_cycles * length)
        self._buffers = np.empty(shape, np.complex64)
        self._next_cycle = first_block * block_cycles
        self._draws_per_block = (scenario.codewords_per_block + 1) // 2
        self._data = np.random.PCG64(scenario.seed).advance(first_block * self._draws_per_block)

    def count(self, blocks: int) -> Counts:
        errors = [self._errors(chunk) for chunk in shares(blocks, self._chunk_blocks)]
        return Counts.of_blocks(np.concatenate(errors, axis=1))

    def _errors(self, blocks: int) -> Any:
        scenario = self._scenario
        raw = self._data.random_raw((blocks, self._draws_per_block)).view(np.uint32)
        words = raw[:, : scenario.codewords_per_block] & np.uint32((1 << scenario.code.bits_per_codeword) - 1)

        pieces = np.split(words.ravel(), range(self._piece_words, words.size, self._piece_words))
        decided = [self._decided(piece) for piece in pieces]
        return _kernels.count_errors(words, decided[0] if len(decided) == 1 else np.concatenate(decided))

    def _decided(self, words: Words) -> Words:
        buffers, first_cycle = self._buffers[:, :, : self._encoder.samples_for(len(words))], self._next_cycle
        self._next_cycle += buffers.shape[2] // self._scenario.code.block_length
        # The last antenna's samples replace those sent, which halves what the cache must hold.
        sent = self._encoder.encode(words, buffers[0, -1], buffers[1, -1] if self._coherent else None)
        heard = self._channel.process([sent], first_cycle, list(buffers[0]))
        if self._coherent:
            heard += self._channel.process([buffers[1, -1]], first_cycle, list(buffers[1]), noisy=False)
        return self._decoder.decode(heard).words
