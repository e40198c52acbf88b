"""The error rates of a code, from its options."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import files, validation
from ..codes.base import Code, require_code
from ..modem import frames
from ..modem.options import CHANNEL_OPTIONS, ChannelOptions
from .engine.stopping import PRECISION, StoppingRule
from .engine.sweep import Sweep, checked_powers, run_to_end
from .importance.experiment import WeightedScenario
from .results.code_results import Result, WeightedResult
from .results.labels import checked_label
from .schemes.paper import FRAME_CYCLES, NETWORK, RECEIVER, STOPPING, Scenario


def simulate(
    code: Code,
    power_db: ArrayLike,
    *,
    receiver: str = RECEIVER.default,
    blocks: int | None = None,
    precision: float = PRECISION,
    max_blocks: int = STOPPING.most,
    seed: int = 0,
    frame_cycles: int | None = None,
    network: str = NETWORK.default,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: files.PathLike | None = None,
    progress: bool = False,
    importance_sampling: bool = False,
    label: str | None = None,
    **channel: float | Sequence[float] | None,
) -> Result:
    r"""Measures codeword and bit error rates, with the kernels that the blocks use.

    With :math:`e_b` wrong codewords of :math:`n` in each of :math:`B` fading blocks,

    .. math:: \mathrm{CER} = \frac{1}{B n} \sum_b W_b e_b,

    where the weight :math:`W_b` is 1 unless `importance_sampling` is on. The intervals take the block as the
    trial. The same seed gives the same counts for any number of workers.

    Args:
        code: Any code.
        power_db: One or many: the total power P over the noise; for the "mimo" network, the SNR at each antenna.
        receiver: "two-cycle", "feedback", "sequence", or "coherent", which knows the channel.
        blocks: The exact number of fading blocks at each power. Without it, the next two decide.
        precision: Stop when the 95% interval of the codeword error rate is this share of it on each side.
        max_blocks: Stop here in any case.
        seed: Seeds the data, the fading and the noise.
        frame_cycles: A frame's length, with its reference cycle. The default is `coherence_cycles`, or 100.
        network: "relay", or "mimo" for collocated antennas.
        workers: Threads; by default one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        checkpoint: A file that keeps finished work. The same call resumes from it, and removes it at the end.
        progress: Show a progress bar on standard error.
        importance_sampling: Draw the fades, the data and the noise that cause errors more often, and weigh them
            back. This reaches rates of 1e-15 in seconds. It warns if a point's effective sample size is too small.
        label: The curve's name; by default the code, the receiver and every option that is not at its default.
        **channel: The options of `relay_network`: coherence_cycles, rician_k, doppler, power_split,
            first_hop_gains_db, second_hop_gains_db, active and antennas.

    Returns:
        A `Result`, with one point for each power.

    Raises:
        ValueError: An argument is out of range, the checkpoint is another run's, or importance sampling cannot
            bias this channel soundly.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> point = simulate(clifford_code(4, 4), 20, blocks=5000).results[0]
        >>> point.codewords, round(point.cer, 2)
        (495000, 0.04)
        >>> print(f"{simulate(clifford_code(4, 4), 54.5, importance_sampling=True).cer[0]:.0e}")
        1e-12
    """
    scenario = checked_scenario(code, receiver, frame_cycles, network, seed, channel)
    sweep = plan(scenario, power_db, STOPPING.rule(blocks, precision, max_blocks), importance_sampling, label)
    result = run_to_end(sweep, workers, scheduler, checkpoint, progress)
    for warning in result.warnings():
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return result


def checked_scenario(
    code: Code, receiver: str, frame_cycles: int | None, network: str, seed: int, channel: dict[str, Any]
) -> Scenario:
    channel = validation.known_keys("the call", channel, CHANNEL_OPTIONS)
    channel = {name: value for name, value in channel.items() if value is not None}
    if frame_cycles is not None:
        frame_cycles = frames.checked_frame_cycles(code, frame_cycles)
    coherence = channel.get("coherence_cycles", frame_cycles or FRAME_CYCLES.default)
    coherence = validation.whole("coherence_cycles", coherence, 2, 2**31)
    channel["coherence_cycles"] = coherence
    return Scenario(
        require_code(code),
        RECEIVER.check("receiver", receiver),
        frame_cycles or coherence,
        NETWORK.check("network", network),
        ChannelOptions(**channel),
        validation.random_seed(seed),
    )


def plan(
    scenario: Scenario, power_db: Any, rule: StoppingRule, importance_sampling: bool, label: str | None
) -> Sweep[Result]:
    powers = checked_powers(power_db)
    limits = {"power_db": list(powers), "most_blocks": rule.most_trials, "precision": rule.precision}
    configuration = scenario.describe() | limits
    # Before that, all relays had one gain.
    since = (1, 3) if np.any(np.asarray(scenario.channel_options.first_hop_gains_db)) else (0, 0)
    if importance_sampling not in (True, False):
        raise ValueError(f"importance_sampling is {importance_sampling!r}; give True or False")
    label = checked_label(label) or scenario.label()
    if not importance_sampling:
        return Sweep(scenario, Result(label, configuration, scenario.seed, []), powers, rule, since=since)
    empty = WeightedResult(label, configuration | {"importance_sampling": True}, scenario.seed, [])
    return Sweep(WeightedScenario(scenario), empty, powers, rule, since=since)
