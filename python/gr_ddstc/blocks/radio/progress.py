"""Lets a relay tell the virtual second hop how far it has listened.

A silent relay hands over no samples, so the streams cannot say it. The first hop names a `Progress` in a tag on each
of its outputs, and a relay that sees the tag reports there. No radio sends this tag.
"""

from fractions import Fraction
from typing import NamedTuple

import pmt

from .named import Named

PROGRESS_KEY = pmt.intern("ddstc_progress")


class Report(NamedTuple):
    """On the relay's clock: no later burst is due before `clear_until`, and its last was due at `last_due`."""

    clear_until: Fraction
    last_due: Fraction | None


class Progress(Named):
    """One relay's, for one run."""

    report: Report | None = None
