"""Makes the profile of Companion's DDSTC Profile block, so that a wrong one gives one error, which names its cause."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..codes.base import Code
from ..link.profile import Profile, ProfileSource, load_profile


def make_profile(
    source: ProfileSource, sample_rate: float = 0, receiver: str = "own", code: Code | None = None
) -> Profile:
    """A rate of 0, the receiver "own" and no code keep the profile's.

    >>> make_profile("two-relays", 0, "sequence").receiver
    'sequence'
    """
    profile = load_profile(source, sample_rate or None)
    if code is not None:
        profile = dataclasses.replace(profile, code=code)
    return profile if receiver == "own" else dataclasses.replace(profile, receiver=receiver)


def check(parameters: Mapping[str, Any], variables: Mapping[str, object]) -> Profile:
    """The block's value while the flowgraph is edited. As in `codes.dialog.check`, a stand-in defines the variable."""
    source = parameters["source"] if parameters["shipped"] == "file" else str(parameters["shipped"])
    try:
        return make_profile(source, parameters["sample_rate"], str(parameters["receiver"]), parameters["code"])
    except (ValueError, OSError):
        if parameters["id"] in variables:
            raise
    return load_profile()
