"""The package as editors, type checkers and a Python without GNU Radio see it."""

import importlib
import inspect
import json
import pickle
import re
import subprocess
import sys

import pytest
from support import FIXTURES

import gr_ddstc as dd

# Each public name of release 1.0.0, with its parameters and public attributes.
RELEASED = json.loads((FIXTURES / "interface-1.0.0.json").read_text())
# Where the public names of releases 1.0.0 and 1.1.0 were defined.
RELEASED_PATHS = {
    "blocks.channels": "first_hop mimo_channel relay_network second_hop",
    "blocks.decision_statistics": "decision_statistics",
    "blocks.decoders": "decoder soft_decoder",
    "blocks.destination_node": "destination_node",
    "blocks.encoders": "encoder mimo_encoder",
    "blocks.error_history": "error_history",
    "blocks.errors": "error_rate",
    "blocks.link_monitor": "link_monitor",
    "blocks.relay_node": "relay_node",
    "blocks.relays": "relay",
    "blocks.source_node": "source_node",
    "blocks.virtual": "virtual_first_hop virtual_second_hop",
    "blocks.virtual_network": "virtual_network",
    "codes.base": "Code",
    "codes.baselines": "alamouti_code circulant_code sp2_code",
    "codes.checks": "check_code",
    "codes.clifford": "clifford_code",
    "codes.codebook_files": "load_code",
    "codes.custom": "custom_code",
    "codes.diagonal": "cyclic_code random_diagonal_code",
    "link.profile": "Profile load_profile",
    "link.testbed": "Testbed",
    "modem.functions": "apply_network apply_relay decode encode soft_decode",
    "radios.usrp": "set_up_usrp",
    "sim.link": "simulate_link",
    "sim.link_results": "LinkResult",
    "sim.plots": "plot_results",
    "sim.results": "Result load_result",
    "sim.runner": "simulate",
    "testbed.testbed": "Testbed",
}
NEWER_NAMES = {"burst_demodulator", "burst_modulator", "byte_destination_node", "byte_source_node", "pattern_source"}
NEWER_NAMES |= {"apply_first_hop", "apply_second_hop", "baseline", "draw_fades", "error_interval"}


def test_help_and_import_star_work_without_gnu_radio():
    program = """
import sys
sys.modules["gnuradio"] = sys.modules["pmt"] = None
import gr_ddstc
from gr_ddstc import *
assert clifford_code().relays == 4
help(gr_ddstc)
gr_ddstc.encoder
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "clifford_code(relays" in done.stdout and "class Testbed" in done.stdout
    assert "ImportError: the blocks need GNU Radio" in done.stderr


def test_the_public_names_are_those_released_and_no_others():
    names = {name for names in RELEASED_PATHS.values() for name in names.split()} | NEWER_NAMES
    assert dd.__all__ == sorted(names) and names < set(dir(dd))


@pytest.mark.parametrize("path", RELEASED_PATHS)
def test_a_name_can_be_imported_from_where_a_release_had_it(path):
    module = importlib.import_module(f"gr_ddstc.{path}")
    assert all(getattr(module, name) is getattr(dd, name) for name in RELEASED_PATHS[path].split())


@pytest.mark.parametrize(
    "pickled",
    [
        "sim.results.Point",
        "sim.results.WeightedPoint",
        "sim.results.WeightedResult",
        "sim.link_results.LinkPoint",
        "link.readings.Reading",
        "link.readings.InputLevel",
        "link.packets.Packet",
    ],
)
def test_a_pickle_finds_its_class_where_a_release_had_it(pickled):
    module, _, name = pickled.rpartition(".")
    assert pickle.loads(f"cgr_ddstc.{module}\n{name}\n.".encode()).__name__ == name


def test_a_former_path_works_as_a_programs_first_import_and_an_unknown_one_does_not():
    program = """
from gr_ddstc.sim.plots import plot_results
import gr_ddstc.blocks.relays
from gr_ddstc.blocks import channels, profile_dialog
print(gr_ddstc.blocks.relays.relay.__name__, channels.first_hop.__name__, profile_dialog.make_profile.__name__)
import gr_ddstc.blocks.nothing
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "relay first_hop make_profile\n"
    assert "No module named 'gr_ddstc.blocks.nothing'" in done.stderr


def test_an_install_carries_its_types(installed):
    (package,) = installed.prefix.rglob("gr_ddstc")
    assert (package / "py.typed").exists() and (package / "__init__.pyi").exists()


def test_public_signatures_are_typed_without_any():
    for name in dd.__all__:
        for parameter in inspect.signature(getattr(dd, name)).parameters.values():
            assert parameter.annotation is not parameter.empty, (name, parameter.name)
            assert not re.fullmatch(r"(typing\.)?Any", str(parameter.annotation)), (name, parameter.name)


@pytest.mark.parametrize("name", RELEASED)
def test_released_calls_still_bind(name):
    public, released = getattr(dd, name), RELEASED[name]
    signature = inspect.signature(public)
    positional = signature.bind(*released["positional"], **dict.fromkeys(released["keywords"])).arguments
    assert [key for key, value in positional.items() if key == value] == released["positional"]
    signature.bind(**dict.fromkeys(released["required"]))
    assert [member for member in released["members"] if not hasattr(public, member)] == []
