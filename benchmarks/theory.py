"""Codeword error rates through bursts and free-running virtual radios, beside the paper's network."""

import tempfile
from pathlib import Path

from gnuradio import blocks, gr

import gr_ddstc as dd
from tests.support.streams import VirtualRadios, papers_gain
from tests.support.theory import CODE, RECEIVERS, compare, flat_testbed

from .timing import header, picture, row

POWERS_DB = range(15, 31, 3)
PICKED_BURSTS, FADES = 1500, 1 << 25
# The picture is a plain measurement, as a user would make it, with more bursts where errors are rare.
LOGGED_BURSTS = [400, 600, 1000, 1500, 2500, 4000]
BURST_BYTES = 48 * 99


def measure(logs: list[Path]) -> None:
    for power_db, bursts in zip(POWERS_DB, LOGGED_BURSTS, strict=True):
        graph, radios = gr.top_block(), VirtualRadios(flat_testbed(power_db, power_db), gain=papers_gain(power_db))
        graph.connect(dd.pattern_source(), blocks.head(1, bursts * BURST_BYTES), dd.encoder(CODE), radios)
        for receiver, log in zip(RECEIVERS, logs, strict=True):
            graph.connect(radios, dd.decoder(CODE, receiver=receiver), dd.error_rate(CODE, pattern=True, log=log))
        graph.run()


def main() -> None:
    header("P, dB", "receiver", "`simulate`", "through bursts", "gap, dB", "bursts lost")
    for power_db in POWERS_DB:
        for name, found in compare(power_db, PICKED_BURSTS, FADES).items():
            gap = f"{found.gap_db:+.2f} ± {2 * found.error_db:.2f}"
            lost = f"{found.lost_share:.0e}" if found.lost_share else "none"
            row(power_db, name, f"{found.simulated:.2e}", f"{found.measured:.2e}", gap, lost)
    with tempfile.TemporaryDirectory() as folder:
        logs = [Path(folder, f"{receiver}.csv") for receiver in RECEIVERS]
        measure(logs)
        curves = [
            dd.simulate(CODE, range(14, 32), receiver=receiver, importance_sampling=True) for receiver in RECEIVERS
        ]
        labels = [f"{kind}, {receiver}" for kind in ("simulate", "virtual radios") for receiver in RECEIVERS]
        dd.plot_results([*curves, *logs], picture("theory.png"), labels=labels)
