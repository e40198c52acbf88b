"""The power in dB for a packet error rate of 1e-2 at each rate, with four relays and packets of 1500 bytes."""

import math
from dataclasses import replace

import numpy as np

import gr_ddstc as dd
from gr_ddstc.link.burst.ofdm import BurstFormat
from gr_ddstc.link.packet_layout import FORMAT_1_OVERHEAD, PDU_OVERHEAD
from gr_ddstc.testbed.outage import Channels, Outage
from gr_ddstc.testbed.scene import HEADROOM, Scene
from gr_ddstc.testbed.trial import Trial

from .timing import header, picture, row

PER, FADES, RESAMPLINGS = 1e-2, 20_000, 2000
# Nearly all losses fall in the worst fades. So the fades are ranked by capacity, and cut into strata at these shares.
EDGES = np.array([0, 0.02, 0.06, 1])
# For each number of points, the fades of each stratum that are tried.
TRIED = {4: (300, 150, 300), 64: (100, 50, 60)} | dict.fromkeys((2, 8, 16, 32), (36, 16, 8))
# The power climbs in steps from so far above the outage limit.
FIRST_DB, STEP_DB, MOST_STEPS = 2.2, 0.5, 12
# With its longer header, this packet of format 1 has the coded bits of 1500 bytes in format 2, and so the same rate.
SAME_FILL_BYTES = 1500 + PDU_OVERHEAD - FORMAT_1_OVERHEAD
PICTURE_POINTS, PICTURE_BURSTS = (2, 4, 16, 64), 20


def first_fades(profile: dd.Profile, antennas: int = 1) -> Channels:
    """What the first burst meets with each seed. That does not depend on the air format or the rate."""
    layout = profile.layout
    frequencies = np.fft.fftfreq(layout.fft_size)[BurstFormat(layout, None).data_bins]
    scale = (layout.fft_size / layout.used_carriers) ** 0.5 / HEADROOM
    hops = np.empty(((1 + antennas) * profile.code.relays, FADES, len(frequencies)), np.complex64)
    for seed in range(FADES):
        scene = Scene(dd.Testbed(profile, seed=seed, antennas=antennas))
        paths = [path for hop in (scene.first_hop, *scene.second_hops) for path in hop]
        delays = np.array([path.multipath.delays + path.delay for path in paths])
        taps = scale * np.array([path.taps(1) for path in paths])
        hops[:, seed] = np.einsum("pt,ptk->pk", taps, np.exp(-2j * np.pi * delays[..., None] * frequencies))
    first, second, *other = np.split(hops, 1 + antennas)
    first[profile.code.conjugates] = first[profile.code.conjugates].conj()
    direct = np.zeros_like(first[0])
    return Channels(first, second, direct, (other[0], direct) if other else None)


def climb(profile: dd.Profile, seeds: np.ndarray, weights: np.ndarray, first_db: float, **options) -> np.ndarray:
    """Shape (steps, seeds): the share of a full burst that is lost. One that arrives whole is not tried higher up."""
    steps, size = [np.ones(len(seeds))], profile.packets_per_burst
    while len(steps) < 3 or (steps[-1] @ weights > 0.6 * PER and len(steps) <= MOST_STEPS):
        power_db, lost = first_db + STEP_DB * (len(steps) - 1), np.zeros(len(seeds))
        for at in np.flatnonzero(steps[-1]):
            lost[at] = Trial(dd.Testbed(profile, power_db, int(seeds[at]), **options)).count_losses(size) / size
        steps.append(lost)
    return np.array(steps[1:])


def crossing_db(rates: np.ndarray) -> float:
    """Above the first step. Beyond either end, the nearest two steps are extended."""
    at = min(max(int(np.sum(rates > PER)) - 1, 0), len(rates) - 2)
    upper, lower = np.log(np.maximum(rates[at : at + 2], PER / 100))
    return STEP_DB * (at + (upper - math.log(PER)) / max(upper - lower, 0.05))


def resampled_weights(tried: tuple[int, ...], edges: np.ndarray) -> np.ndarray:
    """Shape (resamplings, seeds): a bootstrap of the strata's sizes and of the fades within each."""
    random = np.random.default_rng(0)
    shares = random.multinomial(FADES, np.diff(edges), RESAMPLINGS) / FADES
    picks = [random.multinomial(count, [1 / count] * count, RESAMPLINGS) / count for count in tried]
    return np.hstack([share[:, None] * picked for share, picked in zip(shares.T, picks, strict=True)])


def stratified(capacities: np.ndarray, tried: tuple[int, ...], edges: np.ndarray = EDGES) -> tuple[np.ndarray, ...]:
    """The seeds to try, and their weights: first those of the estimate, then those of its resamplings."""
    strata = np.split(np.argsort(capacities), np.rint(edges[1:-1] * FADES).astype(int))
    seeds = np.concatenate(
        [each[(2 * np.arange(n) + 1) * len(each) // (2 * n)] for each, n in zip(strata, tried, strict=True)]
    )
    return seeds, np.vstack([np.repeat(np.diff(edges) / tried, tried), resampled_weights(tried, edges)])


def with_interval(values: np.ndarray, sign: str = "") -> str:
    """The first is the estimate, and the others are its resamplings."""
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return f"{values[0]:{sign}.2f} ({low:{sign}.2f} to {high:{sign}.2f})"


def compare(points: int, fades: Channels) -> None:
    full, old = (dd.load_profile(name).with_packets(1500, points) for name in ("network", "default"))
    outage, tried = Outage(dd.Testbed(full)), TRIED[points]
    limit_db = float(outage.powers_db([PER])[0])
    seeds, weights = stratified(outage.capacity(fades, np.full(FADES, limit_db)), tried)
    first_db, powers, strays = limit_db + FIRST_DB, [], []
    for profile in (full, replace(full, longest_burst=1e-9), old.with_packets(SAME_FILL_BYTES, None), old):
        lost = climb(profile, seeds, weights[0], first_db)
        powers.append(first_db + np.array([crossing_db(rates) for rates in weights @ lost.T]))
        strays.append(str(np.count_nonzero(lost[0, -tried[-1] :])))
    shared, lone, format_1, padded = powers
    row(
        str(points),
        f"{full.net_bit_rate / 1e3:.0f}",
        with_interval(shared),
        f"{limit_db:.1f}",
        f"{old.net_bit_rate / 1e3:.0f}",
        with_interval(format_1),
        with_interval(shared - format_1, "+"),
        with_interval(lone - format_1, "+"),
        with_interval(padded),
        with_interval(shared - padded, "+"),
        f"{', '.join(strays)} of {tried[-1]}",
    )


def draw_goodput() -> None:
    results = []
    for points in PICTURE_POINTS:
        profile = dd.load_profile("network").with_packets(1500, points)
        knee_db = round(float(Outage(dd.Testbed(profile)).powers_db([0.5], 2000)[0])) + 3
        powers_db = [*range(knee_db - 3, knee_db + 6, 2), 24]
        packets, label = PICTURE_BURSTS * profile.packets_per_burst, f"{points} points"
        results.append(dd.simulate_link(profile, powers_db, packets=packets, workers=1, label=label))
    dd.plot_results(results, picture("goodput.png"), "goodput")


def main() -> None:
    header(
        "points",
        "format 2, kbit/s",
        "format 2",
        "limit",
        "format 1, kbit/s",
        f"format 1, {SAME_FILL_BYTES} bytes",
        "format 2 less format 1",
        "the same, one packet a burst",
        "format 1, 1500 bytes",
        "format 2 less that",
        "lost in the best stratum",
    )
    fades = first_fades(dd.load_profile("default"))
    for points in TRIED:
        compare(points, fades)
    draw_goodput()
