"""ddstc demo"""

import argparse
from pathlib import Path

from .. import _kernels, validation
from ..codes.base import Code
from ..codes.clifford import clifford_code
from .arguments import number
from .streams import whole_input_path

RELAYS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    own = "or - for standard input (default: this module's own kernels)"
    add("--input", type=whole_input_path, default=_kernels.__file__, metavar="FILE", help=own)
    add("--power", type=number, default=25, metavar="DB", help="the total power over the noise (default: 25)")


def run(options: argparse.Namespace) -> None:
    power_db = validation.decibels("power", options.power)
    with open(options.input, "rb") as file:
        if not options.input.is_file() or not file.read(1):
            raise ValueError(f"{options.input} is empty or not a plain file; name a file with something in it")
    schemes = [(clifford_code(RELAYS), "two-cycle"), (clifford_code(RELAYS, signal_set="lattice"), "sequence")]
    rows = {
        live: [rate for code, receiver in schemes for rate in _send(options.input, code, receiver, power_db, live)]
        for live in range(1, RELAYS + 1)
    }
    print(f"Sent {options.input.name} ({options.input.stat().st_size} bytes) through a GNU Radio flowgraph:")
    print(f"encoder, Rayleigh fading, {RELAYS} relay blocks, fading again, decoder. The power is {power_db:g} dB.\n")
    print(f"{'':11}{'the paper':^30}{'ours: lattice, sequence':^30}")
    print("live relays" + f"{'codeword errors':>18}{'bit errors':>12}" * len(schemes))
    for live, rates in rows.items():
        print(f"{live:11}" + "{:18.2e}{:12.2e}{:18.2e}{:12.2e}".format(*rates))


def _send(path: Path, code: Code, receiver: str, power_db: float, live: int) -> tuple[float, float]:
    from ..blocks.monitors.error_rate import error_rate  # First, so that its error says what to install.
    from ..blocks.paper import channels, decoders, encoders, relays

    from gnuradio import blocks, gr  # isort: skip

    graph = gr.top_block()
    source, meter = blocks.file_source(1, str(path), False), error_rate(code)
    first = channels.first_hop(code, power_db)
    second = channels.second_hop(code, power_db, active=[index < live for index in range(RELAYS)])
    graph.connect(source, encoders.encoder(code), first)
    for index in range(RELAYS):
        graph.connect((first, index), relays.relay(code, index), (second, index))
    graph.connect(source, (meter, 0))
    graph.connect(second, decoders.decoder(code, receiver=receiver), (meter, 1))
    try:
        graph.run()
    finally:
        graph.stop()
    return meter.cer(), meter.ber()
