"""ddstc doctor"""

import argparse
import importlib.util
import subprocess
import sys
from collections.abc import Callable

from . import companion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(options: argparse.Namespace) -> int:
    checks: dict[str, Callable[[], str]] = {
        "interpreter": _interpreter,
        "NumPy": _numpy,
        "GNU Radio": _gnuradio,
        "vector instructions": _vector_instructions,
        "tags in C++": _compiled_tags,
        "block path": _block_path,
        "Companion's Python": _companion_python,
        "SigMF": _sigmf,
    }
    failures = 0
    for name, check in checks.items():
        try:
            print(f"ok    {name}: {check()}")
        except (ValueError, ImportError) as error:
            optional = check in (_sigmf, _compiled_tags)
            failures += not optional
            print(f"{'note' if optional else 'FAIL'}  {name}: {error}")
    return 1 if failures else 0


def _printed(program: str, remedy: str) -> str:
    """Runs in a process of its own, because a library built for another NumPy can crash as it loads."""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    if done.returncode:
        raise ValueError(f"{(done.stderr.strip().splitlines() or ['it crashed'])[-1]}. Remedy: {remedy}")
    return done.stdout.strip()


def _interpreter() -> str:
    found = f"{sys.executable}, Python {sys.version.split()[0]}"
    if importlib.util.find_spec("gnuradio") is None:
        raise ValueError(
            f"{found}, does not see GNU Radio, so only the blocks and --radio will fail. Remedy: install gr-ddstc in "
            "an environment made by: /usr/bin/python3 -m venv --system-site-packages FOLDER"
        )
    return found


def _numpy() -> str:
    version = _printed("import numpy; print(numpy.__version__)", "pip install numpy")
    if importlib.util.find_spec("gnuradio") is not None:
        remedy = f"pip uninstall numpy, if its {version} hides the version that GNU Radio was built with"
        _printed("import numpy, pmt; pmt.to_pmt(numpy.zeros(1)); import gnuradio.gr", remedy)
    return version


def _gnuradio() -> str:
    remedy = "sudo apt-get install gnuradio, and see the lines above"
    version = _printed("from gnuradio import gr, blocks; print(gr.version())", remedy)
    if tuple(int(part) for part in version.lstrip("v").split(".")[:2]) < (3, 10):
        raise ValueError(f"version {version} is too old. Remedy: install GNU Radio 3.10")
    return version


def _vector_instructions() -> str:
    try:
        from .. import _kernels
    except ImportError as error:
        raise ValueError(f"the kernels do not load ({error}). Remedy: install libhwy1, and build again") from None
    best, *others = _kernels.vector_paths()
    return f"{best}, with {', '.join(others)} to spare" if others else "none, so the portable path runs, more slowly"


def _compiled_tags() -> str:
    program = "from gr_ddstc.blocks.runtime import tricks; print('tags' in tricks.enabled)"
    if _printed(program, "see the lines above") != "True":
        raise ValueError("no, so the stream blocks are slower. Remedy: install gnuradio-dev, and build with CMake")
    return "yes"


def _block_path() -> str:
    for folder in companion.block_folders()[1]:
        if any(definition.exists() for definition in folder.rglob(companion.MARKER_BLOCK)):
            return str(folder)
    raise ValueError("Companion does not find the blocks. Remedy: ddstc register")


def _companion_python() -> str:
    seen = companion.package_seen()
    if seen != companion.PACKAGE.resolve():
        raise ValueError(f"it imports {seen or 'no gr_ddstc'}, not {companion.PACKAGE}. Remedy: ddstc register")
    return f"imports {seen}"


def _sigmf() -> str:
    from ..recordings.names import sigmf_library

    return f"sigmf {sigmf_library().__version__}"
