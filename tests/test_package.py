"""The package as editors, type checkers and a Python without GNU Radio see it."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import FIXTURES

import gr_ddstc as dd

# Each public name of release 1.0.0, with its parameters and public attributes.
RELEASED = json.loads((FIXTURES / "interface-1.0.0.json").read_text())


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


def test_every_name_in_the_stub_is_listed():
    names = re.findall(r" as ([a-zA-Z]\w+)", Path(dd.__file__).with_suffix(".pyi").read_text())
    assert sorted(names) == dd.__all__ and set(names) < set(dir(dd))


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
