"""The block definitions and examples, compiled by grcc against the installed tree."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import ROOT, oracle
from support.installation import EXAMPLES

import gr_ddstc as dd
from gr_ddstc.link import profile

# The examples of release 1.0.0, with every parameter of our blocks written out, as Companion saves them.
SAVED = sorted(ROOT.glob("tests/fixtures/flowgraphs-1.0.0/*.grc"))
# Runs a Qt example, moves its controls, and waits for each condition in turn.
GUI_DRIVER = """
import os, threading, time
from PyQt5 import Qt
from {name} import {name}
application = Qt.QApplication([])
graph = {name}({arguments})
graph.show()
application.processEvents()
switches = [switch for switch in graph.findChildren(Qt.QCheckBox) if switch.text().isdigit()]
spinner = lambda name: getattr(graph, f"_{{name}}_win").findChild(Qt.QDoubleSpinBox)
graph.start()
if hasattr(graph, "flowgraph_started"):  # The probes of GNU Radio 3.10.12 wait for this.
    graph.flowgraph_started.set()
for change, condition in {steps!r}:
    print(change, condition, flush=True)
    exec(change)
    while not eval(condition):
        application.processEvents()
        time.sleep(0.01)
graph.stop()
graph.wait()
# A stock Function Probe never stops, and would set a label that Qt deletes at exit.
if any("_probe" in thread.name for thread in threading.enumerate()):
    os._exit(0)
"""
FITS = """
area = graph.top_scroll
assert not area.horizontalScrollBar().maximum() and not area.verticalScrollBar().maximum()
assert 600 < graph.width() <= 1366 and 400 < graph.height() <= 700, graph.size()
"""
FRESH = "; time.sleep(1); graph.meter.reset()"
COUNTED = "graph.meter.codewords > 1e5 and "
GUI_STEPS = {
    "relay_network": [
        ("", COUNTED + "0.005 < graph.meter.cer() < 0.05"),
        ("switches[0].click(); switches[2].click()" + FRESH, COUNTED + "graph.meter.cer() > 0.08"),
        ("", "graph.history.rates()[1] > 0.08"),
        ("spinner('power_db').setValue(40)" + FRESH, COUNTED + "graph.meter.cer() < 0.005"),
    ],
    "paper_testbed": [
        ("", "graph.meter.bursts > 20 and 0.002 < graph.meter.cer() < 0.05"),
        ("assert graph.send_3.counts()['forwarded'] > 20; [switch.click() for switch in switches[:3]]", "True"),
        ("spinner('power_db').setValue(40)" + FRESH, "graph.meter.bursts > 5 and graph.meter.cer() < 0.02"),
    ],
    "collocated_antennas": [
        ("", COUNTED + "0.005 < graph.meter.cer() < 0.1"),
        ("spinner('power_db').setValue(25)" + FRESH, COUNTED + "graph.meter.cer() == 0"),
    ],
    "network": [
        ("", "re.search('Delivered [3-9].* Points 4, best points', graph._monitor_win.status.text())"),
        ("graph._points_combo_box.setCurrentIndex(5)", "'Points 64,' in graph._monitor_win.status.text()"),
        ("", "graph.monitor.counts()['lost'] > 2"),
    ],
    "virtual_testbed": [
        ("assert len(switches) == 8", "re.search('Delivered [3-9]', graph._monitor_win.status.text())"),
        ("switches[7].click()", "(bars := graph.monitor.relay_strengths_db())[7] < min(bars[:7]) - 8"),
        ("spinner('wifi').setValue(20)", "'blanked' in graph._monitor_win.status.text()"),
        (
            "graph.set_wifi(0); graph.monitor.reset(); spinner('doppler_hz').setValue(500)",
            "graph.monitor.counts()['crc_failures'] > 3",
        ),
    ],
}


def edited(example, name=None, **blocks):
    """A copy of an example with other parameters."""
    document = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text())
    for block in document["blocks"]:
        block["parameters"] |= blocks.get(block["name"], {})
    document["options"]["parameters"]["id"] = name = name or example
    Path(f"{name}.grc").write_text(yaml.safe_dump(document))
    return f"{name}.grc"


def test_every_block_has_a_definition_with_help_asserts_and_labelled_choices():
    definitions = {path.name: yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.block.yml")}
    blocks = [name for name, module in dd._MODULE_OF.items() if module.startswith(".blocks")]
    assert set(definitions) == {
        f"ddstc_{name}.block.yml"
        for name in [*blocks, "code", "profile", "testbed", "relay_switches", "pattern_error_rate"]
    }
    examples = "".join(path.read_text() for path in [*EXAMPLES, *SAVED])
    for definition in definitions.values():
        assert len(definition["documentation"]) > 100 and definition["asserts"]
        assert all(len(p["options"]) == len(p["option_labels"]) for p in definition["parameters"] if "options" in p)
        assert f"id: {definition['id']}\n" in examples


def drive(installed, name, steps, arguments=""):
    if not shutil.which("xvfb-run"):
        pytest.skip("needs xvfb")
    program = "import re" + GUI_DRIVER.format(name=name, steps=steps, arguments=arguments)
    done = installed.run(["xvfb-run", "-as", "-screen 0 1366x768x24", "timeout", "60", sys.executable, "-c", program])
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr


@pytest.mark.long
def test_every_example_compiles_says_what_to_try_and_lies_on_a_small_screen(companion):
    for path in EXAMPLES:
        assert "gr_ddstc." in Path(companion.example(path.stem)).read_text() and "What to try" in path.read_text()
        corners = [block["states"]["coordinate"] for block in yaml.safe_load(path.read_text())["blocks"]]
        assert (np.max(corners, axis=0) < [1250, 600]).all(), path


@pytest.mark.parametrize("name", GUI_STEPS)
def test_the_guis_open_large_enough_and_answer_their_controls(installed, companion, name):
    companion.example(name)
    drive(installed, name, [(FITS, "True"), *GUI_STEPS[name]], "'eight-relays'" if name == "virtual_testbed" else "")


@pytest.mark.long
def test_flowgraphs_saved_by_the_first_release_keep_their_parameters_and_run(installed, companion):
    for block in (block for path in SAVED for block in yaml.safe_load(path.read_text())["blocks"]):
        if block["id"].startswith("ddstc"):  # Companion would drop an unknown parameter without a word.
            parameters = yaml.safe_load((ROOT / f"grc/{block['id']}.block.yml").read_text())["parameters"]
            assert set(block["parameters"]) <= {parameter["id"] for parameter in parameters} | {"comment"}
    companion.compile(*SAVED)
    installed.run([sys.executable, "send_file.py", "--power-db", "70"])
    assert Path("received.bin").read_bytes() == Path("send_file.py").read_bytes()
    drive(installed, "virtual_testbed", [("", "graph.destination.counts()['delivered'] > 2")])


def test_a_file_crosses_the_network_with_every_family(installed, companion):
    codes = {
        "as_shipped": {},
        "clifford": {"relays": "3", "signal_set": "axial", "radii": "[1, 3]"},
        "cyclic": {"size": "16", "exponents": "[1, 3, 5, 7]"},
        "random": {"size": "16"},
        "circulant": {"psk": "4"},
        "alamouti": {},
        "sp2": {"p": "1", "q": "5"},
        "custom": {"codebook": "my book.npz"},
    }
    np.savez("my book.npz", **oracle.arrays_of(dd.alamouti_code(2)))
    changes = {name: {} if name == "as_shipped" else {"family": name} | code for name, code in codes.items()}
    companion.compile(*[edited("send_file", f"send_{name}", code=code) for name, code in changes.items()])
    for name, code in changes.items():
        options = ["--sent", ROOT / "LICENSE", "--received", name, *["--power-db", "70"] * bool(code)]
        done = installed.run([sys.executable, f"send_{name}.py", *options])
        assert Path(name).read_bytes() == (ROOT / "LICENSE").read_bytes(), done.stderr


def test_soft_decisions_beat_hard_ones(installed, companion):
    printed = installed.run([sys.executable, companion.example("soft_decisions")]).stdout
    hard, soft = map(float, re.findall(r"bit error rate (\S+)", printed))
    assert hard > 1e-3 and soft < hard / 10


@pytest.mark.long
def test_both_outer_codes_correct_the_errors_and_need_their_interleavers(installed, companion):
    def rates(script):
        return np.array(re.findall(r"bit error rate (\S+)", installed.run([sys.executable, script]).stdout), float)

    shipped = rates(companion.example("outer_codes"))
    assert len(shipped) == 2 and shipped.max() < 3e-4
    in_order = {f"{code}_{end}": {"rows": "1"} for code in ("cc", "ldpc") for end in ("spread", "gather")}
    companion.compile(edited("outer_codes", "in_order", **in_order))
    assert rates("in_order.py").min() > 2e-3


@pytest.mark.parametrize(
    ("example", "change", "reason"),
    [
        ("relay_network", {"relay_3": {"index": "4"}}, "must be below the number of relays"),
        ("send_file", {"encoder": {"frame_cycles": "1"}}, "at least 2 cycles"),
        ("virtual_testbed", {"profile_file": {"value": "absent.toml"}}, "the profile absent.toml does not exist"),
    ],
)
def test_a_wrong_parameter_gives_one_helpful_error(companion, example, change, reason):
    printed = companion.refusal(edited(example, **change))
    assert reason in printed and "Error 1:" not in printed and "Traceback" not in printed


def test_the_nodes_choices_reach_the_script_and_text_stays_text(companion):
    destination = {"direct": "combine", "beacon": "True"}
    changes = {"profile": {"source": "two-relays", "receiver": "sequence"}, "destination": destination}
    companion.compile(edited("virtual_testbed", **changes), edited("usrp_relay", profile={"shipped": "eight-relays"}))
    script = Path("virtual_testbed.py").read_text()
    assert all(text in script for text in ("('two-relays',", "'sequence'", "'combine'", "'beacon': True"))
    assert "('eight-relays'," in Path("usrp_relay.py").read_text()


def test_the_profile_block_offers_every_shipped_profile_and_receiver():
    parameters = yaml.safe_load((ROOT / "grc/ddstc_profile.block.yml").read_text())["parameters"]
    options = {parameter["id"]: set(parameter.get("options", ())) for parameter in parameters}
    assert options["shipped"] == {"file", *profile.SHIPPED} and options["receiver"] == {
        "own",
        *profile.PACKET_RECEIVERS,
    }
