"""The error rates of a code or a baseline, from its options."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import files, validation
from ..codes.base import Code, require_code
from ..modem import frames
from ..modem.options import CHANNEL_OPTIONS, ChannelOptions
from ..options import T, checked, options_of
from .engine.stopping import PRECISION, StoppingRule
from .engine.sweep import Sweep, SweepStep, run_to_end
from .engine.variation import Choices, checked_levels, choices_among, variation_of
from .importance.experiment import WeightedScenario
from .results.code_results import Result, WeightedResult
from .results.curves import EBN0
from .results.labels import checked_label, phrase
from .schemes.baselines import Baseline
from .schemes.layout import LAYOUT_OPTIONS, LayoutOptions
from .schemes.paper import FRAME_CYCLES, NETWORK, RECEIVER, STOPPING, Scenario
from .schemes.parts import Part

OPTIONS = {"frame_cycles": FRAME_CYCLES} | CHANNEL_OPTIONS | LAYOUT_OPTIONS


def simulate(
    code: Code | Baseline | Sequence[Code | Baseline],
    power_db: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    receiver: str | Callable[..., ArrayLike] = RECEIVER.default,
    relay: Callable[..., ArrayLike] | None = None,
    fading: Callable[..., ArrayLike] | None = None,
    blocks: int | None = None,
    precision: float = PRECISION,
    max_blocks: int = STOPPING.most,
    target_cer: float | None = None,
    target_ber: float | None = None,
    seed: int = 0,
    frame_cycles: int | Sequence[int] | None = None,
    network: str = NETWORK.default,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: files.PathLike | None = None,
    progress: bool = False,
    importance_sampling: bool = False,
    label: str | None = None,
    **channel: ArrayLike | str | None,
) -> Result:
    r"""Measures codeword and bit error rates, with the kernels that the blocks use.

    With :math:`e_b` wrong codewords of :math:`n` in each of :math:`B` fading blocks,

    .. math:: \mathrm{CER} = \frac{1}{B n} \sum_b W_b e_b,

    where the weight :math:`W_b` is 1 unless `importance_sampling` is on. The intervals take the block as the
    trial. The same seed gives the same counts for any number of workers.

    A run sweeps one option. To sweep another than the power, give that option a list, and the power one value.

    Args:
        code: Any code, or a `baseline`. A list of them sweeps the number in which they differ, such as the relays.
        power_db: One or many: the total power P over the noise; for the "mimo" network, the SNR at each antenna.
        ebn0_db: In the place of `power_db`: P over the bits per channel use, with both hops counted.
        receiver: "two-cycle", "feedback", "sequence", or "coherent", which knows the channel. Or a function of
            (heard, context), from shape (antennas, frames, cycles, T) to codeword indices (frames, cycles - 1).
        relay: A function of (index, heard, context) in the place of the relay's matrix, from and to shape
            (frames, cycles, T). The noise in `heard` has variance 1, and the paper's fixed gain follows.
        fading: A function of (shape, rng) that draws gains of mean power 1, with shape (fading blocks, links). Its rows
            must be independent.
        blocks: The exact number of fading blocks at each power. Without it, the next two decide.
        precision: Stop when the 95% interval of the codeword error rate is this share of it on each side.
        max_blocks: Stop here in any case.
        target_cer: End the sweep once the curve has crossed this rate. `power_at` or `crossing` then tells where.
        target_ber: The same for the bit error rate.
        seed: Seeds the data, the fading and the noise, which are the same with a relay or a receiver of your own.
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
            first_hop_gains_db, second_hop_gains_db, active and antennas. Also relay_position, relay_positions,
            path_loss_exponent, direct, direct_path_db, doppler_per_use and feedback_delay.

    Returns:
        A `Result`, with one point for each value of the swept option.

    Raises:
        ValueError: An argument is out of range, the checkpoint is another run's, a function of your own returns
            something wrong, or importance sampling cannot bias this channel soundly.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> point = simulate(clifford_code(4, 4), 20, blocks=5000).results[0]
        >>> point.codewords, round(point.cer, 2)
        (495000, 0.04)
        >>> print(f"{simulate(clifford_code(4, 4), 54.5, importance_sampling=True).cer[0]:.0e}")
        1e-12
        >>> simulate(clifford_code(4, 4), 10, relay_position=[0.2, 0.5], blocks=5000).cer.round(1)
        array([0.2, 0.1])
    """
    rule = STOPPING.rule(locals())
    own = {"relay": relay, "fading": fading, "receiver": receiver if callable(receiver) else None}
    parts = {role: Part.of(role, function) for role, function in own.items() if function is not None}
    if checkpoint is not None and (unreadable := [part for part in parts.values() if part.digest is None]):
        raise ValueError(
            f"{unreadable[0]} uses an object that cannot be copied, such as an open file, so a checkpoint could not "
            "tell it from another; let it use plain data, or leave checkpoint out"
        )
    options = validation.known_keys("the call", channel, OPTIONS) | {"frame_cycles": frame_cycles}
    options |= {"receiver": RECEIVER.default if callable(receiver) else receiver, "network": network, "seed": seed}
    sweep = plan(code, checked_levels(power_db, ebn0_db), options | {"parts": parts}, rule, importance_sampling, label)
    result = run_to_end(sweep, workers, scheduler, checkpoint, progress)
    for warning in result.warnings():
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return result


def checked_scenario(
    code: Any,
    receiver: str = RECEIVER.default,
    frame_cycles: int | None = None,
    network: str = NETWORK.default,
    seed: int = 0,
    parts: dict[str, Part] | None = None,
    **options: Any,
) -> Scenario:
    strategy, code = (code.strategy, code.code) if isinstance(code, Baseline) else ("code", require_code(code))
    options = {name: value for name, value in options.items() if value is not None}
    if frame_cycles is not None:
        frame_cycles = frames.checked_frame_cycles(code, frame_cycles)
    coherence = options.get("coherence_cycles", frame_cycles or FRAME_CYCLES.default)
    options["coherence_cycles"] = coherence = validation.whole("coherence_cycles", coherence, 2, 2**31)
    channel, layout = _checked_among(options, ChannelOptions, code), _checked_among(options, LayoutOptions, code)
    receiver, network = RECEIVER.check("receiver", receiver), NETWORK.check("network", network)
    seed = validation.random_seed(seed)
    return Scenario(code, receiver, frame_cycles or coherence, network, channel, seed, strategy, layout, parts or {})


def _checked_among(options: dict[str, Any], kind: type[T], code: Code) -> T:
    return kind(**checked(kind(**{name: options[name] for name in options_of(kind) if name in options}), code))


def plan(
    code: Any,
    levels: tuple[str, tuple[float, ...]],
    options: dict[str, Any],
    rule: StoppingRule,
    importance_sampling: bool,
    label: str | None,
) -> Sweep[Result]:
    """`options` are the arguments of `checked_scenario`, of which one may be a list of values."""
    if importance_sampling not in (True, False):
        raise ValueError(f"importance_sampling is {importance_sampling!r}; give True or False")
    code = code[0] if isinstance(code, list | tuple) and len(code) == 1 else code
    codes, alongside = _choices_of(code)
    variation = variation_of(options | {"code": code}, codes | choices_among(options, OPTIONS), *levels)
    scenarios = [checked_scenario(**each) for each in variation.settings]
    if any(each.layout.feedback_delay for each in scenarios) and not any(s.channel_options.doppler for s in scenarios):
        raise ValueError("feedback_delay is given, but a channel without Doppler never goes stale; give doppler too")
    if any(each.layout.direct_path_db and not each.hears_directly for each in scenarios):
        warnings.warn("direct_path_db changes nothing unless direct is 'combine'", stacklevel=3)
    label = checked_label(label) or variation.label([each.label() for each in scenarios], alongside)
    configuration = variation.configuration([each.describe() for each in scenarios]) | rule.describe("blocks")
    empty = Result(label, configuration, scenarios[0].seed, [], swept=variation.swept)
    if importance_sampling:
        empty = WeightedResult(**vars(replace(empty, configuration=configuration | {"importance_sampling": True})))
    steps = []
    for scenario, level, value in zip(
        *map(variation.for_each_point, (scenarios, variation.levels)), variation.values, strict=True
    ):
        power_db = level + 10 * math.log10(scenario.bits_per_channel_use) if variation.level == EBN0 else level
        experiment = WeightedScenario(scenario) if importance_sampling else scenario
        steps.append(SweepStep(experiment, validation.decibels("power_db", power_db), value))
    # Before that, all relays had one gain.
    since = (1, 3) if np.any(np.asarray(scenarios[0].channel_options.first_hop_gains_db)) else (0, 0)
    return Sweep(tuple(steps), empty, rule, since=since)


def _choices_of(codes: Any) -> tuple[dict[str, Choices], list[str]]:
    """A list of codes sweeps the first number that differs in all of them. The phrases name others that change."""
    if not isinstance(codes, list | tuple):
        return {}, []
    options = [
        {"strategy": getattr(each, "strategy", "code"), "relays": own.relays} | own.options
        for each in codes
        for own in [require_code(getattr(each, "code", each))]
    ]
    columns = {name: [each.get(name) for each in options] for name in (options[0] if options else ())}
    changing = {name: values for name, values in columns.items() if values.count(values[0]) < len(values)}
    numbers = {name: values for name, values in changing.items() if all(isinstance(x, int) for x in values)}
    if not changing.keys() & {"strategy", "code", "signal_set"}:
        for name, values in numbers.items():
            if len(set(values)) == len(values):
                others = [phrase(other, each) for other, each in numbers.items() if other != name]
                return {name: Choices("code", list(codes), values)}, others
    raise ValueError(
        f"code is {codes!r}; give one code, or several of one kind that differ in a number, such as their relays"
    )
