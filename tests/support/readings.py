"""A reading to start from. A test replaces the fields that it is about."""

import re
from dataclasses import asdict, replace

from gr_ddstc.link.metrics.readings import Reading

READING = Reading(0, 1000, "relays", "delivered", -30.0, False, 20.0, 0.0, (-30.0,))
# With the optional fields that an error log needs.
LOGGED_READING = replace(READING, time=1.0, noise_db=-50.0)


def reading_message(outcome, sequence=None, **fields):
    """A reading of two relays as a block sends it, with no optional field but those given."""
    required = {name: value for name, value in asdict(READING).items() if not hasattr(Reading, name)}
    entries = required | {"snr_db": 12.0, "strengths_db": (-10.0, -20.0), "outcome": outcome} | fields
    return entries | ({} if sequence is None else {"sequence": sequence})


def advised(said):
    """The flag, with its value if it has one, that a command last told its user to add; or None."""
    return [None, *re.findall(r"(?:Add|Give) (--.*?) (?:to|in place)\b", said)][-1]
