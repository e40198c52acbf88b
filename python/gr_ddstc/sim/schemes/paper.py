"""What is simulated, and the counting of its errors."""

from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import _kernels, validation
from ...codes.base import Code
from ...modem import frames
from ...modem.channels import Budget, Channel, MimoChannel, RelayNetwork
from ...modem.fading import SINUSOIDS, Stream
from ...modem.options import SIMULATED_RECEIVERS, ChannelOptions
from ...options import Kind, Option, choice
from ..engine.stopping import Stopping
from ..engine.sweep import Counter
from ..results.code_results import Point, Result, counts_of, point_of
from ..results.labels import phrase
from ..results.statistics import Counts
from ..results.tables import CYCLE_LENGTH, SPECTRAL_EFFICIENCY
from .chains import PapersChain, StagedChain, WordChain
from .layout import LAYOUT_OPTIONS, LayoutOptions
from .parts import OwnFading, Part
from .strategies import STRATEGIES
from .stretch import Stage

RECEIVER = Option("two-cycle", choice({name: each.label for name, each in SIMULATED_RECEIVERS.items()}), "")
NETWORK = Option("relay", choice({"relay": "Relays", "mimo": "Collocated antennas"}), "mimo is collocated antennas")
FRAME_CYCLES = Option(100, Kind("whole"), "a frame, with its reference cycle")
STOPPING = Stopping("blocks", "fading blocks", 2_000_000, Result.RATES)
MAX_BLOCK_SAMPLES = 1 << 22
# Enough that threads seldom meet at the GIL, and few enough to stay in the last cache.
CHUNK_SAMPLES = 1 << 20
# A staged chain has many streams, and makes many calls for each chunk.
STAGED_CHUNK_SAMPLES = 1 << 17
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
    stated_options: ChannelOptions
    seed: int
    strategy: str
    layout: LayoutOptions
    parts: dict[str, Part]  # by their roles

    def __post_init__(self) -> None:
        frames.checked_frame_cycles(self.code, self.frame_cycles)
        coherence = self.stated_options.coherence_cycles
        validation.whole("coherence_cycles", coherence, 2, MAX_BLOCK_SAMPLES // self.code.block_length)
        if coherence % self.frame_cycles:
            raise ValueError(
                f"coherence_cycles is {coherence}; give a multiple of frame_cycles ({self.frame_cycles}), "
                "so that the fading blocks are independent trials"
            )
        self.channel(0)
        self._refuse_what_does_not_go_together()
        if self.is_staged and self.frame_cycles * self.cycle_bytes > CHUNK_BYTES:
            raise ValueError(
                f"frame_cycles is {self.frame_cycles}, and this run holds whole frames at every node; "
                f"give at most {int(0.9 * CHUNK_BYTES / self.cycle_bytes)}"
            )

    def _refuse_what_does_not_go_together(self) -> None:
        channel, layout, strategy = self.channel_options, self.layout, STRATEGIES[self.strategy]
        if self.network == "mimo":
            if self.stated_options.first_hop_gains_db is not None or channel.power_split != 0.5:
                raise ValueError("the mimo network has no first hop; leave first_hop_gains_db and power_split out")
            if self.strategy != "code" or "relay" in self.parts or self.hears_directly or channel.first_hop_gains_db:
                raise ValueError("the mimo network has no relays; leave out baselines, relay, direct and the positions")
        if "relay" in self.parts and not strategy.HAS_FORWARDERS:
            raise ValueError(f"{self.parts['relay']} has no place in {self.strategy}; give it with a code")
        if "fading" in self.parts and (channel.doppler or channel.rician_k):
            raise ValueError(f"{self.parts['fading']} takes the place of rician_k and doppler; leave those out")
        if strategy.SENDS_DPSK and self.receiver != RECEIVER.default:
            raise ValueError(
                f"receiver is {self.receiver!r}, but {self.strategy} detects from two symbols; leave it out"
            )
        if self.receiver == "coherent" and self.is_staged:
            raise ValueError(
                "the coherent receiver knows only the paper's relays, with no direct path; "
                "give a receiver of your own, which finds the gains in its context"
            )
        if self.hears_directly and not strategy.SENDS_DPSK:
            most = _kernels.MAX_ANTENNAS // 2
            validation.whole("with direct combined, antennas", channel.antennas, 1, most)
        if layout.feedback_delay and self.strategy != "selection":
            raise ValueError(
                f"feedback_delay is {layout.feedback_delay}, but only selection has feedback; leave it out"
            )

    @cached_property
    def channel_options(self) -> ChannelOptions:
        return self.layout.applied_to(self.stated_options, self.code, self.channel_uses)

    @property
    def budget(self) -> Budget:
        return STRATEGIES[self.strategy].budget(self.code.relays)

    @property
    def channel_uses(self) -> int:
        """Those of one cycle."""
        return self.code.block_length * (1 if self.network == "mimo" else self.budget.slots)

    @property
    def bits_per_channel_use(self) -> float:
        return self.code.bits_per_codeword / self.channel_uses

    @property
    def hears_directly(self) -> bool:
        return self.layout.direct == "combine" or self.strategy == "direct"

    @property
    def is_staged(self) -> bool:
        return self.strategy != "code" or self.hears_directly or bool(self.parts.keys() - {"fading"})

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
        if self.is_staged:  # Each of its steps has a copy of the gains.
            streams, gains = (
                2 * (relays + antennas * self.budget.slots) + 4,
                4 * (gains or relays * antennas // self.frame_cycles),
            )
        # Each fading block draws its sinusoids, or its lines of sight in double precision.
        draws = relays * antennas * (4 * SINUSOIDS if channel_options.doppler else 8) / channel_options.coherence_cycles
        return round(8 * (self.code.block_length * streams + gains + draws))

    def describe(self) -> dict[str, Any]:
        """What later releases added is left out at its default, so that earlier checkpoints are this run's too."""
        described: dict[str, Any] = {} if self.strategy == "code" else {"strategy": self.strategy}
        described |= self.code.options | {"bits_per_codeword": self.code.bits_per_codeword}
        described |= {"receiver": self.receiver, "frame_cycles": self.frame_cycles, "network": self.network}
        described |= {name: np.asarray(value).tolist() for name, value in asdict(self.stated_options).items()}
        described |= {
            name: value for name, value in asdict(self.layout).items() if value != LAYOUT_OPTIONS[name].default
        }
        if self.layout.relay_position is not None or self.layout.relay_positions:
            described["path_loss_exponent"] = self.layout.path_loss_exponent
        for part in self.parts.values():
            described |= part.describe()
        return described | {SPECTRAL_EFFICIENCY: self.bits_per_channel_use, CYCLE_LENGTH: self.channel_uses}

    def label(self) -> str:
        """The strategy, the code, the receiver, and whatever is not at its default."""
        usual = asdict(ChannelOptions()) | {"frame_cycles": FRAME_CYCLES.default, "coherence_cycles": self.frame_cycles}
        usual |= {"radii": None, "active": [True] * self.code.relays} | asdict(LayoutOptions())
        options = self.describe()
        phrases = [self.strategy] * (self.strategy != "code") + [self.code.name]
        phrases += [self.receiver] * ("receiver" not in self.parts and not STRATEGIES[self.strategy].SENDS_DPSK)
        phrases += [f"own {part.role} {part.name}" for part in self.parts.values()]
        phrases += ["collocated"] * (self.network == "mimo")
        return ", ".join(phrases + [phrase(k, options[k]) for k in usual if options.get(k) not in (None, usual[k])])

    def counter(self, power_db: float) -> Counter:
        return partial(self.count_batches, power_db)

    def add(self, power_db: float, point: Point | None, counted: Counts) -> Point:
        counts = counts_of(point) + counted if point else counted
        return point_of(power_db, counts, self.codewords_per_block, self.code.bits_per_codeword)

    def trials(self, point: Point) -> int:
        return point.blocks

    def count_batches(self, power_db: float, first_block: int, end_block: int) -> list[Counts]:
        """The errors in each batch from `first_block` up to `end_block`."""
        trial = _BatchCounter(self, power_db, first_block)
        return [trial.count(blocks) for blocks in shares(end_block - first_block, self.batch_trials)]

    def channel(self, power_db: float) -> Channel:
        options = self.channel_options
        channel: Channel
        if self.network == "mimo":
            channel = MimoChannel(self.code, power_db, options, self.seed, from_source=True)
        else:
            channel = RelayNetwork(self.code, power_db, options, self.seed)
        channel.budget = self.budget
        if "fading" in self.parts:
            relays = self.code.relays * (self.strategy != "direct")
            links = {
                Stream.FIRST_HOP: relays * (self.network != "mimo"),
                Stream.SECOND_HOP: relays * options.antennas,
                Stream.DIRECT_PATH: options.antennas * self.hears_directly,
            }
            in_use = {stream: count for stream, count in links.items() if count}
            channel.fading = OwnFading(self.parts["fading"], in_use, options.coherence_cycles, self.seed)
        return channel

    def chain(self, power_db: float, first_cycle: int, most_cycles: int) -> WordChain:
        channel = self.channel(power_db)
        if not self.is_staged:
            return PapersChain(channel, self.frame_cycles, self.receiver, first_cycle, most_cycles)
        return StagedChain(
            Stage(channel, power_db, self.frame_cycles, self.layout.direct_path_db),
            STRATEGIES[self.strategy],
            self.parts.get("relay"),
            self.parts.get("receiver", self.receiver),
            hears_directly=self.hears_directly,
            feedback_delay=self.layout.feedback_delay,
            first_cycle=first_cycle,
        )


def shares(total: int, most: int) -> list[int]:
    return [min(most, total - done) for done in range(0, total, most)]


class _BatchCounter:
    """One worker's way through the fading blocks from `first_block`."""

    def __init__(self, scenario: Scenario, power_db: float, first_block: int) -> None:
        self._scenario = scenario
        frame_cycles, length = scenario.frame_cycles, scenario.code.block_length
        block_cycles = scenario.channel_options.coherence_cycles
        # Frames fill the vector lanes, so a chunk needs several even when they are long.
        samples, cycles = (STAGED_CHUNK_SAMPLES, frame_cycles) if scenario.is_staged else (CHUNK_SAMPLES, block_cycles)
        wanted = max(samples // length, min(16 * cycles, MAX_BLOCK_SAMPLES // length))
        most_cycles = min(wanted, CHUNK_BYTES // scenario.cycle_bytes)
        self._chunk_blocks = max(most_cycles // block_cycles, 1)
        self._piece_words = self._chunk_blocks * scenario.codewords_per_block
        if most_cycles < block_cycles:  # One fading block goes through in pieces.
            whole_frames = most_cycles // frame_cycles * (frame_cycles - 1)
            self._piece_words = whole_frames or most_cycles * (frame_cycles - 1) // frame_cycles - 1
        self._chain = scenario.chain(power_db, first_block * block_cycles, most_cycles)
        # DPSK has a word for each sample, so 32 random bits for each would be a tenth of its work.
        is_small = STRATEGIES[scenario.strategy].SENDS_DPSK and scenario.code.bits_per_codeword <= 8
        self._word_type = np.dtype(np.uint8 if is_small else np.uint32)
        self._draws_per_block = -(-scenario.codewords_per_block * self._word_type.itemsize // 8)
        self._data = np.random.PCG64(scenario.seed).advance(first_block * self._draws_per_block)

    def count(self, blocks: int) -> Counts:
        errors = [self._errors(chunk) for chunk in shares(blocks, self._chunk_blocks)]
        return Counts.of_blocks(np.concatenate(errors, axis=1))

    def _errors(self, blocks: int) -> Any:
        scenario = self._scenario
        raw = self._data.random_raw((blocks, self._draws_per_block)).view(self._word_type)
        words = raw[:, : scenario.codewords_per_block].astype(np.uint32)
        words &= np.uint32((1 << scenario.code.bits_per_codeword) - 1)

        pieces = np.split(words.ravel(), range(self._piece_words, words.size, self._piece_words))
        decided = [self._chain.decided(piece) for piece in pieces]
        return _kernels.count_errors(words, decided[0] if len(decided) == 1 else np.concatenate(decided))
