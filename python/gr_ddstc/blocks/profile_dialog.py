"""Makes the profile of Companion's DDSTC Profile block, so that a wrong one gives one error, which names its cause."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..codes.base import Code
from ..link.profile import Profile, ProfileSource, load_profile


def make_profile(
    source: ProfileSource,
    sample_rate: float = 0,
    receiver: str = "own",
    code: Code | None = None,
    air_format: int = 0,
    link_id: int | None = None,
) -> Profile:
    """A 0 for the rate or the air format, the receiver "own", and None keep the profile's.

    >>> make_profile("two-relays", 0, "sequence").receiver
    'sequence'
    """
    profile = load_profile(source, sample_rate or None)
    changes: dict[str, Any] = {"code": code, "air_format": air_format or None, "link_id": link_id}
    changes["receiver"] = None if receiver == "own" else receiver
    return dataclasses.replace(profile, **{name: value for name, value in changes.items() if value is not None})


def check(parameters: Mapping[str, Any], variables: Mapping[str, object]) -> Profile:
    """The block's value while the flowgraph is edited. As in `codes.dialog.check`, a stand-in defines the variable."""
    source = parameters["source"] if parameters["shipped"] == "file" else str(parameters["shipped"])
    try:
        air = int(parameters["air_format"]), parameters["link_id"]
        return make_profile(source, parameters["sample_rate"], str(parameters["receiver"]), parameters["code"], *air)
    except (ValueError, OSError):
        if parameters["id"] in variables:
            raise
    return load_profile()
