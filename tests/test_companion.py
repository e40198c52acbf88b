"""The block definitions and examples, compiled by grcc against the installed tree."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
import yaml

import gr_ddstc as dd

ROOT = Path(__file__).parents[1]
# Runs a Qt example, moves its controls, and waits for each condition in turn.
GUI_DRIVER = """
import time
from PyQt5 import Qt
from {name} import {name}
application = Qt.QApplication([])
graph = {name}()
graph.show()
switches, spinner = graph.findChildren(Qt.QCheckBox), graph.findChild(Qt.QDoubleSpinBox)
switches = [switch for switch in switches if switch.text().startswith("Relay")]
graph.start()
if hasattr(graph, "flowgraph_started"):  # The probes of GNU Radio 3.10.12 wait for this.
    graph.flowgraph_started.set()
for change, condition in {steps!r}:
    exec(change)
    while not eval(condition):
        application.processEvents()
        time.sleep(0.01)
graph.stop()
graph.wait()
"""
FRESH = "; time.sleep(1); graph.meter.reset()"
COUNTED = "graph.meter.codewords > 1e5 and "
GUI_STEPS = {
    "relay_network": [
        ("", COUNTED + "0.005 < graph.meter.cer() < 0.05"),
        ("switches[0].click(); switches[2].click()" + FRESH, COUNTED + "graph.meter.cer() > 0.08"),
        ("spinner.setValue(40)" + FRESH, COUNTED + "graph.meter.cer() < 0.005"),
    ],
    "collocated_antennas": [
        ("", COUNTED + "0.005 < graph.meter.cer() < 0.1"),
        ("spinner.setValue(25)" + FRESH, COUNTED + "graph.meter.cer() == 0"),
    ],
    "virtual_testbed": [
        ("", "re.search('delivered [3-9]', graph._destination_label_label.text())"),
        ("switches[1].click(); spinner.setValue(8)", "graph.destination.counts()['crc_failures'] > 1"),
    ],
}


def edited(example, **blocks):
    """A copy of an example with other parameters."""
    document = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text())
    for block in document["blocks"]:
        block["parameters"] |= blocks.get(block["name"], {})
    Path(f"{example}.grc").write_text(yaml.safe_dump(document))
    return f"{example}.grc"


def test_every_block_has_a_definition_with_help_asserts_and_labelled_choices():
    definitions = {path.name: yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.block.yml")}
    blocks = [name for name, module in dd._MODULE_OF.items() if module.startswith("blocks")]
    assert set(definitions) == {f"ddstc_{name}.block.yml" for name in [*blocks, "code", "profile", "testbed"]}
    examples = "".join(path.read_text() for path in ROOT.glob("examples/*.grc"))
    for definition in definitions.values():
        assert len(definition["documentation"]) > 100 and definition["asserts"]
        assert all(len(p["options"]) == len(p["option_labels"]) for p in definition["parameters"] if "options" in p)
        assert f"id: {definition['id']}\n" in examples


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.grc")), ids=lambda path: path.stem)
def test_every_example_compiles_and_says_what_to_try(installed, path):
    assert "gr_ddstc." in Path(installed.example(path.stem)).read_text()
    assert "What to try" in path.read_text()


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb")
@pytest.mark.parametrize("name", GUI_STEPS)
def test_the_guis_answer_their_controls(installed, name):
    installed.example(name)
    program = "import re" + GUI_DRIVER.format(name=name, steps=GUI_STEPS[name])
    done = installed.run(["xvfb-run", "-a", "timeout", "100", sys.executable, "-c", program])
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "code",
    [
        {},
        {"family": "clifford", "relays": "3", "signal_set": "axial", "radii": "[1, 3]"},
        {"family": "cyclic", "size": "16", "exponents": "[1, 3, 5, 7]"},
        {"family": "random", "size": "16"},
        {"family": "circulant"},
        {"family": "alamouti"},
        {"family": "sp2", "p": "1", "q": "5"},
        {"family": "custom", "codebook": "my book.npz"},
    ],
    ids=lambda code: code.get("family", "as shipped"),
)
def test_a_file_crosses_the_network_with_every_family(installed, code):
    own = dd.alamouti_code(2)
    arrays = {name: getattr(own, name) for name in ("relay_matrices", "conjugates", "initial_vector")}
    np.savez("my book.npz", codewords=oracle.codebook_of(own), **arrays)
    script = installed.compile(edited("send_file", code=code))
    done = installed.run([sys.executable, script, "--sent", ROOT / "LICENSE", *["--power-db", "70"] * bool(code)])
    assert Path("received.bin").read_bytes() == (ROOT / "LICENSE").read_bytes(), done.stderr


def test_soft_decisions_beat_hard_ones(installed):
    printed = installed.run([sys.executable, installed.example("soft_decisions")]).stdout
    hard, soft = map(float, re.findall(r"bit error rate (\S+)", printed))
    assert hard > 1e-3 and soft < hard / 10


@pytest.mark.parametrize(
    ("example", "change", "reason"),
    [
        ("relay_network", {"relay_3": {"index": "4"}}, "must be below the number of relays"),
        ("relay_network", {"code": {"points": "5"}}, "points is 5; give a power of two"),
        ("send_file", {"encoder": {"frame_cycles": "1"}}, "at least 2 cycles"),
        ("virtual_testbed", {"profile": {"source": "absent.toml"}}, "the profile absent.toml does not exist"),
    ],
)
def test_a_wrong_parameter_gives_a_helpful_error(installed, example, change, reason):
    assert reason in installed.compile(edited(example, **change), status=1)


def test_text_parameters_stay_text(installed):
    script = installed.compile(edited("virtual_testbed", profile={"source": "eight-relays"}), status=1)
    assert "one True or False for each relay" in script
    assert (
        "load_profile('default',"
        in Path(installed.compile(edited("virtual_testbed", profile={"source": "default"}))).read_text()
    )
    assert "'sequence'" in Path(installed.example("send_file")).read_text()
