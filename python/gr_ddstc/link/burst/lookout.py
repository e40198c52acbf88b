"""Notices bursts of the other air format, which a finder passes over."""

from functools import cached_property

from ...arrays import Samples
from .detection import Detector
from .layout import Layout
from .ofdm import BurstFormat
from .synchronisation import Synchroniser


class FormatLookout:
    """For a node whose own bursts have this layout, on a link with so many relays."""

    def __init__(self, own: Layout, relays: int) -> None:
        self.air_format = 3 - own.air_format
        self._layout = Layout(own.fft_size, own.prefix, own.cycle_symbols, own.cycle_symbols, self.air_format)
        self._relays = relays

    @cached_property
    def _stages(self) -> list[tuple[Detector, Synchroniser]]:
        slots = (BurstFormat(self._layout, relays) for relays in (None, self._relays))
        return [(Detector(slot), Synchroniser(slot)) for slot in slots]

    def sees(self, samples: Samples) -> bool:
        """Whether the preamble and the training symbols of such a burst lie within these."""
        first, end = self._layout.fft_size, len(samples) - self._layout.opening_samples - self._layout.fft_size
        return end > first and any(
            _fits(synchroniser, samples, start)
            for detector, synchroniser in self._stages
            for start in detector.find(samples, first, end)
        )


def _fits(synchroniser: Synchroniser, samples: Samples, start: int) -> bool:
    """A burst of the own format on a far carrier can be confirmed by chance, but then most of it stays unexplained."""
    match = max(synchroniser.matches(samples, start))
    is_clear = synchroniser.repeats(samples, match) and not synchroniser.is_poor(samples, match, start)
    return is_clear and synchroniser.confirms(samples, match)
