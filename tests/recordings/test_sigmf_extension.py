"""The definition of our SigMF extension agrees with the metadata that is written."""

import json
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import get_args

import pytest
from support import ROOT

from gr_ddstc.link.metrics.readings import Outcome, Reading, SlotName
from gr_ddstc.recordings.live import LiveRecording

DEFINITION = (ROOT / "ddstc.sigmf-ext.md").read_text()
TYPES = {"uint": int, "double": float, "string": str, "boolean": bool, "array": list}
LEAST = Reading(5, 100, "relays", "delivered", -20.0, False, 12.0, 300.0, (-23.0, -23.0))


def defined(section, only_required=False):
    text = re.search(rf"^## \d {section}\n(.*?)^## ", DEFINITION, re.M | re.S)[1]
    rows = re.findall(r"^\|`(\w+)`\|(true|false)\|(\w+)\|", text, re.M)
    return {f"ddstc:{name}": TYPES[kind] for name, required, kind in rows if required == "true" or not only_required}


def ours(table):
    return {key: type(value) for key, value in table.items() if not key.startswith("core:")}


def test_each_key_that_is_written_is_defined_with_its_type(ddstc):
    pytest.importorskip("sigmf")
    kinds = {field.name: get_args(field.type)[0] for field in fields(Reading) if field.default is None}
    optional = {name: kind(1) if kind in (int, float) else (1.0,) for name, kind in kinds.items()}
    with LiveRecording(Path("live"), 1e6, "a test", 915e6, "no radio", air_format=2) as recording:
        recording.annotate(LEAST)
        recording.annotate(replace(LEAST, **optional))
    ddstc("source --beacon --repeat 1 --output sent --profile network")
    live, sent = (json.loads(Path(f"{name}.sigmf-meta").read_text()) for name in ("live", "sent"))
    assert list(map(ours, live["annotations"])) == [defined("Annotations", only_required=True), defined("Annotations")]
    for document in (live, sent):
        assert (ours(document["global"]), ours(document["captures"][0])) == (defined("Global"), defined("Captures"))
        (extension,) = document["global"]["core:extensions"]
        assert f"`{extension['name']}` SigMF extension namespace, v{extension['version']}\n" in DEFINITION
    ddstc("source --beacon --repeat 1 --output first")
    (extension,) = json.loads(Path("first.sigmf-meta").read_text())["global"]["core:extensions"]
    assert f"air format 1 declares v{extension['version']}," in DEFINITION
    assert all(f"`{word}`" in DEFINITION for word in (*get_args(Outcome), *get_args(SlotName)))
