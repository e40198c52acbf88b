"""What a recording's name says about its files, its format, its rate and its centre frequency."""

import re
import sys
from pathlib import Path
from typing import Any

from ..units import parse_number
from .recording import Stated

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
ARCHIVES = (ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".zip")
WAV = ".wav"
AIR_VERSION_KEY = "ddstc:air_version"
INPUT_HELP = "SigMF, IQ WAV, a File Meta Sink's file, or raw: *.cf32, *.ci16, *.ci8, *.cu8, gqrx_*_fc.raw, or -"
FORMAT_HELP = "the input's format, where its name does not tell: any file ending, as cf32, sc16, ci16_be, cu8 or wav"

# gqrx_DATE_TIME_CENTRE_RATE_fc.raw, which holds cf32
GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<centre>\d+)_(?P<rate>\d+)_fc", re.IGNORECASE)
# Universal Radio Hacker writes the decimal point as an underscore: DEVICE-DATE_TIME-433_920MHz-2MSps-2MHz.
URH = re.compile(r"-\d{8}_\d{6}-(?P<centre>\d+(?:_\d+)?[KMG]?Hz)-(?P<rate>\d+(?:_\d+)?[KMG]?Sps)")
# What may be the whole part of the figure after it, as in 433_92MHz or 2-4Msps. A date, a time or a counter is none.
WHOLE_PART = re.compile(r"(?<!\d)(?<!\d[-:]\d\d[-:])(?:([1-9]\d{0,3}|0)[_,]|(\d)-)$")
NUMBER = r"(?<![A-Za-z\d.])(\d+(?:\.\d+)?"
CENTRE = re.compile(NUMBER + r"[kMG]?Hz)(?![a-z])", re.IGNORECASE)
RATE = re.compile(NUMBER + r"[kM]?sps)(?![a-z])", re.IGNORECASE)
# rtl_433 leaves out the units, as in g001_433.92M_1024k.cu8.
RTL_433 = re.compile(r"g\d{3,}_[\d.]+M_[\d.]+k")
BARE_CENTRE, BARE_RATE = (re.compile(NUMBER + rf"{prefix})(?![A-Za-z\d])") for prefix in "Mk")
# A lower figure in a name is a bandwidth or an offset.
LEAST_CENTRE = 24e6


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The metadata and data files, from either's name or from their base name."""
    ending = path.suffix if path.suffix.lower() in (META, DATA) else ""
    base = str(path).removesuffix(ending)
    meta, data = (Path(base + (suffix.upper() if ending.isupper() else suffix)) for suffix in (META, DATA))
    return meta, data


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVES)


def rate_in(path: Path) -> Stated | None:
    if gqrx := GQRX.search(path.name):
        return Stated(int(gqrx["rate"]), "its name")
    found = set(_numbers_in(path, "rate", RATE, BARE_RATE))
    return Stated(found.pop(), "its name") if len(found) == 1 else None


def centre_in(path: Path) -> float | None:
    """
    >>> centre_in(Path("baseband_914750000Hz_12-00-00_01-02-2025.wav")), centre_in(Path("2MHz_wide.cf32"))
    (914750000, None)
    """
    if gqrx := GQRX.search(path.name):
        return int(gqrx["centre"])
    found = {centre for centre in _numbers_in(path, "centre", CENTRE, BARE_CENTRE) if centre >= LEAST_CENTRE}
    return found.pop() if len(found) == 1 else None


def _numbers_in(path: Path, what: str, with_unit: re.Pattern[str], bare: re.Pattern[str]) -> list[float]:
    """None at all if one of them is in doubt."""
    if urh := URH.search(path.stem):
        texts = [urh[what].replace("_", ".")]
    else:
        is_bare = path.suffix.lower() == ".cu8" or RTL_433.search(path.stem)
        matches = list(with_unit.finditer(path.stem)) or (list(bare.finditer(path.stem)) if is_bare else [])
        texts = [] if any(_is_in_doubt(match, what) for match in matches) else [match[1] for match in matches]
    return list(map(_number, texts))


def _is_in_doubt(match: re.Match[str], what: str) -> bool:
    """Whether it could as well be the last digits of a longer figure."""
    if re.match(r"0\d", match[1]):
        return True
    before = WHOLE_PART.search(match.string[: match.start()])
    if not before or not re.fullmatch(r"(?i)\d+[kMG]\w*|\d{3}\D+", match[1]):
        return False
    return what == "rate" or _number(f"{before[1] or before[2]}.{match[1]}") >= LEAST_CENTRE


def _number(text: str) -> float:
    return parse_number(text, text.lower() if text[-1].lower() in "zs" else text)


def sigmf_library() -> Any:
    try:
        import sigmf
    except ImportError:
        # Debian has no package for it, and its Python refuses a plain pip install.
        options = " --user --break-system-packages" if sys.prefix == sys.base_prefix else ""
        raise ImportError(
            f"SigMF needs the sigmf package: {sys.executable} -m pip install{options} sigmf. Or use .cf32 files"
        ) from None
    return sigmf
