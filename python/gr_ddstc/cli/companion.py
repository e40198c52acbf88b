"""Where GNU Radio Companion looks for blocks, and which Python it runs."""

import shlex
import shutil
import subprocess
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
MARKER_BLOCK = "ddstc_code.block.yml"


def ask_python(program: str) -> str | None:
    """What a program prints under Companion's Python, as a plain terminal would start it; None if it fails."""
    companion = shutil.which("gnuradio-companion") or shutil.which("grcc")
    if not companion:
        raise ValueError("GNU Radio Companion is not on PATH. On Debian: sudo apt-get install gnuradio")
    with open(companion, errors="replace") as script:
        python = shlex.split(script.readline().removeprefix("#!"))
    done = subprocess.run([*python, "-c", program], capture_output=True, text=True, cwd="/")
    return None if done.returncode else done.stdout.strip()


def block_folders() -> tuple[Path, list[Path]]:
    """The user's own folder of blocks, and all folders that Companion searches."""
    answer = ask_python(
        "from gnuradio import gr; from gnuradio.grc.core.Config import Config\n"
        "config = Config(version=gr.version(), prefs=gr.prefs())\n"
        "print(config.hier_block_lib_dir, *config.block_paths, sep='\\n')"
    )
    if not answer:
        raise ValueError("Companion's Python cannot import GNU Radio; remove any NumPy that pip put in its way")
    own, *searched = map(Path, answer.splitlines())
    return own, searched


def package_seen() -> Path | None:
    """The gr_ddstc that Companion imports, if any."""
    answer = ask_python("import gr_ddstc._kernels; print(gr_ddstc.__path__[0])")
    return Path(answer).resolve() if answer else None


def definitions() -> Path | None:
    """A wheel carries them in the package and a checkout beside it. CMake installs them under its prefix."""
    places = [PACKAGE / "grc", PACKAGE.parents[1] / "grc"]
    places += [parent / "share" / "gnuradio" / "grc" / "blocks" for parent in PACKAGE.parents]
    return next((place for place in places if (place / MARKER_BLOCK).exists()), None)
