"""A user's own relay, receiver or fading: what each is given, and the checks on what it returns."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array, Samples, Words
from ...codes.base import Code
from ...modem.fading import Fading, Stream
from .fingerprints import fingerprint
from .stretch import Stretch

SIGNATURES = {"relay": "(index, heard, context)", "receiver": "(heard, context)", "fading": "(shape, rng)"}
# The fades of one call. It must not depend on the run, so that runs with one seed meet the same fades.
FADES_AT_ONCE = 1 << 14
# A relay whose power is this many times off its share, over so many samples, is most likely not meant to be.
POWER_TOLERANCE, POWER_SAMPLES = 2, 1024
# Far beyond chance for so many fades.
FADE_TOLERANCE, MOST_CORRELATION = 1.25, 0.2


class Context:
    """What a user's relay or receiver may know of the frames in hand. The gains broadcast against `heard`.

    Attributes:
        code: The code that the source sends.
        power_db: P.
        rng: A NumPy generator for these frames, seeded from the run's seed.
        mean_power: Shape (R,): the mean power that each relay hears, which its fixed gain is made for.
        first_hop: Shape (R, frames, cycles, 1). Relay j hears `first_hop[j]` times the source's samples, plus noise.
        second_hop: Shape (antennas, R, frames, cycles, 1), with the relays' fixed gains. 0 for a silent relay.
        direct_path: Shape (antennas, frames, cycles, 1), or None if it is not in use. Only a receiver has it.
    """

    def __init__(self, stretch: Stretch) -> None:
        self._stretch = stretch
        self.code: Code = stretch.code
        self.power_db = stretch.stage.power_db

    @property
    def rng(self) -> np.random.Generator:
        return self._stretch.rng

    @property
    def mean_power(self) -> Array | None:
        amplitudes = self._stretch.stage.mean_gains.first_hop
        return None if amplitudes is None else amplitudes**2 + 1

    @property
    def first_hop(self) -> Array | None:
        return None if self.mean_power is None else self._by_cycle(self._stretch.first_hop)

    @property
    def second_hop(self) -> Array:
        return self._by_cycle(self._stretch.second_hop)

    @property
    def direct_path(self) -> Array | None:
        return None if self._stretch.heard_directly is None else self._by_cycle(self._stretch.heard_directly)

    def _by_cycle(self, gains: Array) -> Array:
        links, (frames, cycles, _) = gains.shape[:-1], self._stretch.shape
        return np.broadcast_to(gains.reshape(*links, frames, -1, 1), (*links, frames, cycles, 1))


@dataclass(frozen=True)
class Part:
    """A callable in one of the three `SIGNATURES`. `digest` is None if it holds something that cannot be read."""

    role: str
    function: Callable[..., Any]
    name: str
    digest: str | None

    @classmethod
    def of(cls, role: str, function: Any) -> "Part":
        if not callable(function):
            raise ValueError(f"{role} is {function!r}; give a function of {SIGNATURES[role]}")
        named = getattr(function, "func", function)  # as in functools.partial
        name = str(getattr(named, "__name__", type(named).__name__)).strip("<>")
        return cls(role, function, name, fingerprint(function))

    def __str__(self) -> str:
        return f"the {self.role} {self.name!r}"

    def describe(self) -> dict[str, Any]:
        return {self.role: f"own: {self.name}", f"{self.role}_digest": self.digest}

    def relayed(self, stretch: Stretch, index: int, heard: Samples) -> Samples:
        context = Context(stretch)
        returned = self._call(stretch.shape, index, heard.reshape(stretch.shape), context)
        with np.errstate(over="ignore"):
            sent = np.ascontiguousarray(returned, np.complex64).ravel()
        if not np.isfinite(energy := np.vdot(sent, sent).real):
            raise ValueError(f"{self} returned {_fault_in(returned)} for relay {index}; return finite numbers")
        if stretch.first_cycle == 0 and len(sent) >= POWER_SAMPLES and energy:
            self._warn_of_power(float(energy) / len(sent), context, index)
        return sent

    def _warn_of_power(self, power: float, context: Context, index: int) -> None:
        """A relay may keep to its share in each fade, or only in the mean."""
        assert context.mean_power is not None and context.first_hop is not None
        low, high = sorted([context.mean_power[index], np.mean(np.abs(context.first_hop[index]) ** 2) + 1])
        if not low / POWER_TOLERANCE < power < high * POWER_TOLERANCE:
            warnings.warn(
                f"{self} sends far {'more' if power > high else 'less'} power than it hears, so the total power is not "
                "P; scale what it returns to the mean power context.mean_power[index]",
                RuntimeWarning,
                stacklevel=1,
            )

    def decided(self, stretch: Stretch, heard: list[Samples]) -> Words:
        frames, cycles, _ = stretch.shape
        indices = self._call((frames, cycles - 1), np.stack(heard).reshape(-1, *stretch.shape), Context(stretch))
        last = (1 << stretch.code.bits_per_codeword) - 1
        fits = (indices.real >= 0) & (indices.real <= last)
        if indices.dtype.kind in "fc":
            fits &= indices == np.floor(indices.real)
        if not fits.all():
            raise ValueError(f"{self} returned {indices[~fits][0]}; return codeword indices from 0 to {last}")
        return np.asarray(indices.real, np.uint32).ravel()

    def fades(self, shape: tuple[int, int], rng: np.random.Generator) -> Samples:
        gains = self._call(shape, shape, rng)
        if not (np.abs(gains) < 1e6).all():
            raise ValueError(f"{self} returned {_fault_in(gains)}; return finite gains of mean power 1")
        return gains.astype(np.complex64)

    def check_law(self, gains: Samples) -> None:
        """Warns of what would shift a curve, or make its intervals too narrow."""
        power, varying = np.mean(np.abs(gains) ** 2), gains - gains.mean(0)
        if not 1 / FADE_TOLERANCE < power < FADE_TOLERANCE:
            message = f"has the mean power {power:.2g}, not 1, which shifts the curve; scale it"
        elif abs(np.vdot(varying[1:], varying[:-1])) > MOST_CORRELATION * np.vdot(varying, varying).real + 1e-3:
            message = "has rows that follow each other, so the intervals are too narrow; draw each row independently"
        else:
            return
        warnings.warn(f"{self} {message}", RuntimeWarning, stacklevel=1)

    def _call(self, shape: tuple[int, ...], *arguments: Any) -> Array:
        try:
            returned = self.function(*arguments)
            array = np.asarray(returned)
        except ValueError as error:  # The sweep passes on only its text.
            raise ValueError(f"{self} failed: {error}") from error
        except Exception as error:
            error.add_note(f"This came from {self}, which is called with {SIGNATURES[self.role]}.")
            raise
        if array.dtype.kind not in "biufc" or array.shape != shape:
            held = f"the shape {array.shape}" if array.dtype.kind in "biufc" else f"{returned!r:.40}"
            raise ValueError(f"{self} returned {held}; return an array of numbers of the shape {shape}")
        return array


def _fault_in(values: Array) -> str:
    return "NaN" if np.isnan(values).any() else f"a value of {np.abs(values).max():.0e}"


class OwnFading(Fading):
    """Block fading from a user's callable. Its columns are those of each stream of `links` in turn."""

    def __init__(self, part: Part, links: Mapping[Stream, int], coherence_cycles: int, seed: int) -> None:
        super().__init__(coherence_cycles, 0, 0, seed)
        self._part, self._links = part, sum(links.values())
        self._first_columns = dict(zip(links, np.cumsum([0, *links.values()]), strict=False))
        self._page_blocks = FADES_AT_ONCE // self._links
        self._pages: dict[int, Samples] = {}

    def _still(self, stream: int, links: int, blocks: range) -> Array:
        if (first_column := self._first_columns.get(Stream(stream))) is None:  # Nothing is sent over these.
            return np.zeros((len(blocks), links), np.complex64)
        first_page, first_row = divmod(blocks.start, self._page_blocks)
        self._pages = {page: self._page(page) for page in range(first_page, blocks[-1] // self._page_blocks + 1)}
        columns = [page[:, first_column : first_column + links] for page in self._pages.values()]
        return np.concatenate(columns)[first_row : first_row + len(blocks)]

    def _page(self, number: int) -> Samples:
        if number in self._pages:
            return self._pages[number]
        gains = self._part.fades((self._page_blocks, self._links), np.random.default_rng([self.seed, 2, number]))
        if number == 0:
            self._part.check_law(gains)
        return gains
