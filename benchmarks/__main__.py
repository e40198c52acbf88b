"""./run bench [NAME ...]"""

import argparse
import importlib
import os
import re
from pathlib import Path

SPEED = ["speed", "scaling", "workers", "baselines", "iterations", "latency", "memory", "bursts", "network"]
STUDIES = [
    "receivers",
    "doppler",
    "tricks",
    "rehearsal",
    "theory",
    "header",
    "coverage",
    "calibration",
    "strategies",
    "best_rate",
    "rates",
    "diversity",
]


def main() -> None:
    parser = argparse.ArgumentParser("./run bench", description=f"With no name, runs {', '.join(SPEED)}.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SPEED + STUDIES))
    names = parser.parse_args().names or SPEED
    if unknown := set(names) - {*SPEED, *STUDIES}:
        parser.error(f"{unknown.pop()} is no benchmark; choose from {', '.join(SPEED + STUDIES)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from gr_ddstc import _kernels

    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{model[1] if model else 'Unknown CPU'}, {os.cpu_count()} cores, {_kernels.vector_paths()[0]}")
    for name in names:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{module.__doc__}\n", flush=True)
        module.main()


main()
