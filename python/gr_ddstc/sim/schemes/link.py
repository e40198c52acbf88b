"""Measures the packet link's error rate on the virtual testbed."""

import hashlib
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import j0

from ... import files, validation
from ...link.nodes.destination import DIRECT_MODES
from ...link.profile import PACKET_OPTIONS, Profile, ProfileSource, load_profile
from ...testbed.interferers import recorded
from ...testbed.outage import Outage
from ...testbed.receiver import SATURATES
from ...testbed.testbed import OPTIONS, Testbed
from ...testbed.trial import Trial
from ..engine.stopping import PRECISION, Stopping
from ..engine.sweep import Counter, Sweep, SweepStep, run_to_end
from ..engine.variation import checked_levels, choices_among, variation_of
from ..results import labels
from ..results.link_results import FORMAT_2_KEYS, LIMIT_LEVELS, NET_BIT_RATE, LinkPoint, LinkResult
from ..results.statistics import burst_interval

BATCH_BURSTS, MOST_BATCH_SAMPLES = 20, 1 << 21
STOPPING = Stopping("packets", "packets", 2000, LinkResult.RATES)
# The sweep sets the other two.
TESTBED_OPTIONS = {name: option for name, option in OPTIONS.items() if name not in ("power_db", "seed")}
# A result records these only where they are not at their defaults, so that earlier releases' checkpoints resume.
LATER_OPTIONS = ("relay_mode", "antennas", "relays_per_radio")
SWEEPABLE = PACKET_OPTIONS | TESTBED_OPTIONS


class PacketBatch(NamedTuple):
    packets: int
    errors: int
    saturated: bool = False


@dataclass(frozen=True)
class LinkExperiment:
    """A batch holds whole bursts. Its testbed has a seed of its own, which deals the offsets and delays anew."""

    testbed: Testbed
    direct: str
    active: tuple[bool, ...]
    _saturated_powers: list[float] = field(default_factory=list, compare=False)  # those that it has warned of

    @cached_property
    def burst_packets(self) -> int:
        return self.testbed.profile.packets_per_burst

    @cached_property
    def batch_bursts(self) -> int:
        return min(BATCH_BURSTS, MOST_BATCH_SAMPLES // self.testbed.profile.full_layout.padded_samples)

    @property
    def batch_trials(self) -> int:
        return self.batch_bursts * self.burst_packets

    @cached_property
    def bursts_per_fade(self) -> float:
        """Without Doppler, each burst has a fade of its own."""
        profile = self.testbed.profile
        cycles_per_slot = self.testbed.doppler_hz * profile.full_slot_samples / profile.sample_rate
        lags = np.subtract.outer(range(self.batch_bursts), range(self.batch_bursts))
        # The powers of Clarke's fading have this correlation.
        return float(np.sum(j0(2 * np.pi * cycles_per_slot * lags) ** 2)) / self.batch_bursts if cycles_per_slot else 1

    def counter(self, power_db: float) -> Counter:
        return partial(self._count, power_db)

    def trials(self, point: LinkPoint) -> int:
        return point.packets

    def add(self, power_db: float, point: LinkPoint | None, counted: PacketBatch) -> LinkPoint:
        if counted.saturated and counted.errors and power_db not in self._saturated_powers:
            self._saturated_powers.append(power_db)
            warnings.warn(f"at {power_db:g} dB {SATURATES}", RuntimeWarning, stacklevel=1)
        packets, errors, squared = counted.packets, counted.errors, counted.errors**2
        if point:
            packets, errors = packets + point.packets, errors + point.packet_errors
            squared += point.batch_errors_squared
        low, high = burst_interval(
            errors, squared, packets, self.burst_packets, self.batch_bursts, self.bursts_per_fade
        )
        return LinkPoint(power_db, packets, errors, errors / packets, low, high, squared)

    def _count(self, power_db: float, first: int, end: int) -> list[PacketBatch]:
        batches = []
        for start in range(first, end, self.batch_trials):
            # By the burst's number, so that every rate and packet size meets the same fades.
            entropy = [self.testbed.seed, start // self.burst_packets]
            seed = int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0]) >> 1
            trial = Trial(replace(self.testbed, power_db=power_db, seed=seed), self.direct)
            if trial.network.scene.has_interference:
                trial.listen()
            packets = min(self.batch_trials, end - start)
            lost = trial.count_losses(packets, self.active)
            batches.append(PacketBatch(packets, lost, bool(trial.network.saturations)))
        return batches


def simulate_link(
    profile: ProfileSource,
    power_db: float | Sequence[float],
    *,
    packet_bytes: int | Sequence[int] | None = None,
    points: int | Sequence[int] | None = None,
    direct: str = "ignore",
    receiver: str | None = None,
    active: Sequence[bool] | None = None,
    packets: int | None = None,
    precision: float = PRECISION,
    max_packets: int | None = None,
    target_per: float | None = None,
    limit: bool = False,
    seed: int = 0,
    label: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: files.PathLike | None = None,
    progress: bool = False,
    **testbed: object,
) -> LinkResult:
    """Measures the packet error rate and the goodput on the virtual testbed, with no GNU Radio.

    It runs the nodes' own algorithms. The source always has packets waiting, so in air format 2 its bursts are full.
    The same seed gives the same counts for any number of workers.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        power_db: The mean SNR over the sample rate at each relay, and at the destination from all relays.
        packet_bytes: The size of a packet, in place of the profile's. With one power, a list is swept.
        points: In each group, in place of the profile's: 2, 4, 8, 16, 32 or 64. With one power, a list is swept.
        direct: What the destination does with the source's own burst: "ignore", "combine" or "only". It
            hears that burst only if `direct_path_db` is given.
        receiver: In place of the profile's.
        active: Whether each relay sends. By default all do.
        packets: The exact number of packets at each power. Without it, the next two decide.
        precision: Stop when the 95% interval of the error rate is this share of it on each side.
        max_packets: Stop here in any case. By default after 2000 bursts, however many packets share each.
        target_per: End the sweep once the curve has crossed this rate.
        limit: Also compute the outage limit, for `limit_at` and the plots.
        seed: Seeds the data, the radios, the fading, the noise and the interference.
        label: The curve's name. By default it is made from the options.
        workers: Processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        checkpoint: A file that keeps finished work. The same call resumes from it, and removes it at the end.
        progress: Show a progress bar on standard error.
        **testbed: Any other option of `Testbed`, such as `relay_mode`, `antennas` or `relays_per_radio`. With one
            power, one that takes numbers may be a list of values to sweep.

    Returns:
        The curve, with the arrays `power_db`, `per`, `per_low`, `per_high`, and in bits a second `goodput`,
        `goodput_low` and `goodput_high`.

    Raises:
        ValueError: An option is unknown or out of range.

    Example:
        >>> simulate_link("two-relays", [-5, 40], packets=5, workers=1).per
        array([1., 0.])
    """
    stopping = {"packets": packets, "precision": precision, "max_packets": max_packets, "target_per": target_per}
    make = partial(experiment_of, profile, direct, receiver, active, seed)
    options = testbed | {"packet_bytes": packet_bytes, "points": points}
    return run_to_end(plan(make, options, power_db, stopping, limit, label), workers, scheduler, checkpoint, progress)


def experiment_of(
    profile: ProfileSource,
    direct: str,
    receiver: str | None,
    active: Sequence[bool] | None,
    seed: int,
    options: dict[str, Any],
) -> LinkExperiment:
    profile = load_profile(profile) if receiver is None else replace(load_profile(profile), receiver=receiver)
    given = {name: value for name, value in options.items() if value is not None}
    if given.keys() & PACKET_OPTIONS:
        profile = profile.with_packets(given.pop("packet_bytes", None), given.pop("points", None))
    testbed = Testbed(profile.for_packets(), seed=seed, **given)
    if testbed.recording:  # A cluster's workers have other working folders.
        testbed = replace(testbed, recording=Path(testbed.recording).absolute())
    direct = validation.choice("direct", direct, DIRECT_MODES)
    if direct == "only" and testbed.direct_path_db is None:
        raise ValueError(f"direct is {direct!r}, but there is no direct path; give its strength, as direct_path_db=0")
    return LinkExperiment(testbed, direct, tuple(validation.flags("active", active, profile.code.relays)))


def plan(
    make: Callable[[dict[str, Any]], LinkExperiment],
    options: dict[str, Any],
    power_db: Any,
    stopping: Mapping[str, Any],
    limit: bool,
    label: str | None,
) -> Sweep[LinkResult]:
    """`make` takes the `SWEEPABLE` options for one point. `stopping` has the options of `STOPPING`."""
    unstated = stopping["max_packets"] is None
    rule = STOPPING.rule({**stopping, "max_packets": STOPPING.most} if unstated else stopping)
    options = validation.known_keys("the call", options, SWEEPABLE)
    variation = variation_of(options, choices_among(options, SWEEPABLE), *checked_levels(power_db))
    experiments = [make(each) for each in variation.settings]
    label = labels.checked_label(label) or variation.label([_label_of(each) for each in experiments])
    # The packets of one burst share a fade, so the default effort is a number of bursts.
    counts_bursts = unstated and stopping["packets"] is None
    most = [rule.most_trials * (each.burst_packets if counts_bursts else 1) for each in experiments]
    described = [_describe(each, variation.swept) for each in experiments]
    configuration = variation.configuration(described) | rule.describe("packets")
    configuration["most_packets"] = most if len(set(most)) > 1 else most[0]
    first = experiments[0]
    if limit and variation.swept != variation.level:
        raise ValueError(f"the limit is a curve against power, and this run sweeps {variation.swept}; leave limit out")
    if limit:
        limits = Outage(first.testbed, first.direct, first.active).powers_db(LIMIT_LEVELS)
        configuration["limit_db"] = np.round(limits, 2).tolist()
    empty = LinkResult(label, json.loads(json.dumps(configuration)), first.testbed.seed, [], swept=variation.swept)
    empty = replace(empty, _bit_rate=first.testbed.profile.net_bit_rate)
    spread = variation.for_each_point
    steps = map(SweepStep, spread(experiments), spread(variation.levels), variation.values, spread(most))
    return Sweep(tuple(steps), empty, rule, processes=True, since=(1, 3))


def _describe(experiment: LinkExperiment, swept: str) -> dict[str, Any]:
    testbed, profile = experiment.testbed, experiment.testbed.profile
    # A run that earlier releases could make keeps their keys, so that its checkpoints resume.
    left_out = ("code", *FORMAT_2_KEYS) if profile.air_format == 1 else ("code",)
    described = profile.code.options | {
        entry.name: getattr(profile, entry.name) for entry in fields(Profile) if entry.name not in left_out
    }
    if profile.air_format == 2 or swept in PACKET_OPTIONS:
        described |= {"packets_per_burst": experiment.burst_packets, NET_BIT_RATE: profile.net_bit_rate}
    described |= {"direct": experiment.direct, "active": experiment.active}
    for name, option in TESTBED_OPTIONS.items():
        if name not in LATER_OPTIONS or getattr(testbed, name) != option.default:
            described[name] = getattr(testbed, name)
    if testbed.recording:
        samples = recorded(Path(testbed.recording), profile.sample_rate).samples
        described["recording_sha256"] = hashlib.sha256(samples.data).hexdigest()
    return described


def _label_of(experiment: LinkExperiment) -> str:
    """The code, the receiver, and whatever is not at its default."""
    testbed, profile = experiment.testbed, experiment.testbed.profile
    unusual = {
        name: getattr(testbed, name) for name, o in TESTBED_OPTIONS.items() if getattr(testbed, name) != o.default
    }
    if profile.air_format != 1:
        unusual = {"air_format": profile.air_format} | unusual
    if testbed.recording:
        unusual["recording"] = Path(testbed.recording).name
    if experiment.direct != "ignore":
        unusual["direct"] = experiment.direct
    if not all(experiment.active):
        unusual["active"] = experiment.active
    return ", ".join([profile.code.name, profile.receiver, *(labels.phrase(*entry) for entry in unusual.items())])
