"""The block that shows a node's readings."""

import time
from typing import TYPE_CHECKING, Any

from ... import validation
from ...link.profile import ProfileSource, load_profile
from ..radio.messages import READINGS, entries_of, reading_of
from ..runtime.block import Block
from .link_history import LinkHistory, mean_strengths_db

if TYPE_CHECKING:
    from .link_view import LinkView


class link_monitor(Block):
    """Shows how a link does, from the messages of a destination's or a relay's port "readings".

    `widget()` draws the packet error rate and the SNR over time, a bar for each relay, and the counts. In air format 2
    it also shows each subcarrier's SNR, the rate and the best rate. Without it the block needs no Qt.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        window: The packets that the packet error rate is taken over.
        seconds: The length of the time axis.

    Raises:
        ValueError: If the profile cannot be read, or a number is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import gr
        >>> graph, monitor = gr.top_block(), dd.link_monitor()
        >>> source, destination = dd.source_node(), dd.destination_node()
        >>> graph.connect(source, dd.relay_node(live=False), destination)
        >>> graph.msg_connect(destination, "readings", monitor, "readings")
        >>> source.send(b"hello")
        >>> source.close()
        >>> graph.run()
        >>> monitor.counts()["delivered"], monitor.packet_error_rate()
        (1, 0.0)
    """

    def __init__(self, profile: ProfileSource = "default", window: int = 50, seconds: float = 30) -> None:
        self._profile = load_profile(profile)
        self._window = validation.whole("window", window, 1, 10_000)
        self._seconds = validation.real("seconds", seconds, 1, 3600)
        super().__init__("ddstc_link_monitor", [], [])
        self._history = LinkHistory(self._window, self._seconds, self._profile.schedule)
        self._refused = {"refused": 0}
        self.message_port_register_in(READINGS)
        self.set_msg_handler(READINGS, self._on_reading)

    def counts(self) -> dict[str, int]:
        """Bursts; packets delivered and lost; crc_failures; a beacon's bit_errors and bits; messages refused."""
        return self._history.counts() | self._refused

    def lost_is_exact(self) -> bool:
        """False once the packet numbers have left a doubt about "lost", as after a restart or with a second source."""
        return self._history.lost_is_exact()

    def packet_error_rate(self) -> float:
        """The share of the last `window` packets that failed or were never heard; NaN before the first."""
        return self._history.packet_error_rate()

    def relay_strengths_db(self) -> list[float]:
        """Each relay's mean power over the last ten bursts, in dB of full scale; empty before the first."""
        return mean_strengths_db(self._history.points(), from_source=False)

    def reset(self) -> None:
        """Clears the counts and the plots."""
        self._history.reset()

    def widget(self) -> "LinkView":
        """A new PyQt5 widget that follows this block. A QApplication has to exist."""
        from .link_view import LinkView

        return LinkView(self._history, self._profile, self._window, self._seconds)

    def _restart(self) -> None:
        self._history.start_run()

    def _stopped(self) -> None:
        """The notice that ends the block can overtake the last readings."""
        while self.nmsgs(READINGS):
            self._on_reading(self.delete_head_nowait(READINGS))

    def _on_reading(self, message: Any) -> None:
        try:
            reading = reading_of(entries_of(message))
        except Exception:  # Raised into the scheduler, it would end this block's thread.
            self._count_and_warn(self._refused, "refused", "got a message that is no reading; connect a readings port")
        else:
            self._history.add(reading, time.monotonic())
