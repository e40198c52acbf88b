"""All strategies and codes at one total power, with four relays: the figures of docs/strategies.md."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import gr_ddstc as dd
from gr_ddstc.modem import frames

from .receivers import power_needed
from .timing import alternate, calls, header, picture, row

CODE, LATTICE = dd.clifford_code(), dd.clifford_code(signal_set="lattice")
STRATEGIES: dict[str, tuple[Any, dict[str, Any]]] = {
    "direct": (dd.baseline("direct"), {}),
    "repetition": (dd.baseline("repetition"), {}),
    "the paper's code": (CODE, {}),
    "decode": (dd.baseline("decode"), {}),
    "lattice, sequence": (LATTICE, {"receiver": "sequence"}),
    "selection": (dd.baseline("selection"), {}),
    "decode, lattice, sequence": (dd.baseline("decode", LATTICE), {"receiver": "sequence"}),
}
CODES = {
    "Clifford, the paper's": CODE,
    "Sp(2), p = 3, q = 5": dd.sp2_code(3, 5),
    "Sp(2), p = 3, q = 7": dd.sp2_code(3, 7),
    "cyclic, best known": dd.cyclic_code(256),
    "cyclic, the paper's": dd.cyclic_code(256, [1, 11, 67, 101]),
    "random diagonal": dd.random_diagonal_code(256),
    "circulant": dd.circulant_code(4, 64),
}
DOPPLERS = [1e-4, 3e-4, 1e-3, 3e-3, 1e-2]


def compare_strategies() -> None:
    header("strategy", "BER 1e-2", "1e-3", "1e-3, with the direct path", "1e-3, relays at 0.5", "at 0.1")
    layouts = [{"direct": "combine"}, {"relay_position": 0.5}, {"relay_position": 0.1}]
    for name, (subject, options) in STRATEGIES.items():
        if getattr(subject, "code", subject).block_length == 1:  # DPSK has the same rate from shorter frames.
            options = {"frame_cycles": 5, "max_blocks": 10**8, "precision": 0.015 if name == "direct" else 0.03}
        powers = [power_needed(subject, level, "ber", **options) for level in (1e-2, 1e-3)]
        powers += [power_needed(subject, 1e-3, "ber", **options, **layout) for layout in layouts]
        row(name, *(f"{power:.1f}" for power in powers))


def decoding_speed(code: dd.Code) -> Any:
    samples = dd.apply_network(code, dd.encode(code, np.random.default_rng(0).bytes(25_000)), 25)
    decoder = frames.make_decoder(code, 100, "two-cycle")
    return calls(lambda: decoder.decode([samples], finish=True), len(samples))


def compare_codes() -> None:
    header("code", "bits per channel use", "CER 1e-3: P", "Eb/N0", "BER 1e-3: Eb/N0", "candidates", "decoding time")
    speeds = alternate(*map(decoding_speed, CODES.values()))
    for (name, code), speed in zip(CODES.items(), speeds, strict=True):
        # With unitary codewords, frames of two cycles give the same rate from far fewer searches.
        options, rate = {"frame_cycles": 100 if code is CODE else 2}, code.bits_per_channel_use
        words, bits = (power_needed(code, 1e-3, kind, max_blocks=10**7, **options) for kind in ("cer", "ber"))
        powers = [f"{power:.1f}" for power in (words, words - 10 * np.log10(rate), bits - 10 * np.log10(rate))]
        row(name, rate, *powers, code.groups * code.labels, speeds[0] / speed)


def under_doppler() -> list[dd.Result]:
    """A selection frame of 100 symbols takes 200 channel uses."""
    selection = dd.baseline("selection")
    runs = {
        "the paper's code": (CODE, {}),
        "lattice, sequence": STRATEGIES["lattice, sequence"],
        "selection, every 20 uses": (selection, {"frame_cycles": 10}),
        "selection, every 200 uses": (selection, {}),
        "the same, 200 uses late": (selection, {"feedback_delay": 100}),
        "direct": STRATEGIES["direct"],
    }
    header("BER at 24 dB, Doppler per channel use", *(f"{doppler:g}" for doppler in DOPPLERS))
    results = []
    for name, (subject, options) in runs.items():
        results.append(dd.simulate(subject, 24, doppler_per_use=DOPPLERS, max_blocks=500_000, label=name, **options))
        row(name, *(f"{rate:.1e}" for rate in results[-1].ber))
    return results


def main() -> None:
    for part in (compare_strategies, compare_codes, draw):
        part()
        print()


def draw() -> None:
    shown = list(STRATEGIES.items())[:-1]
    panels = [
        [
            dd.simulate(each, range(5, 45, 3), target_ber=1e-4, max_blocks=200_000, label=name, **own)
            for name, (each, own) in shown
        ],
        [
            dd.simulate(each, 12, relay_position=np.arange(1, 10) / 10, max_blocks=200_000, label=name, **own)
            for name, (each, own) in shown
        ],
        under_doppler(),
    ]
    figure = Figure((13, 5.6), layout="constrained")
    titles = ("equal links", "12 dB, path-loss exponent 3", "24 dB, equal links")
    for axes, results, title in zip(figure.subplots(1, 3), panels, titles, strict=True):
        dd.plot_results(results, rate="ber", axes=axes)
        axes.set_title(title)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize="small", handlelength=3.5)
    figure.axes[2].set_xscale("log")
    figure.savefig(picture("strategies.png"), dpi=110)
