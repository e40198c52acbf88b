"""The build as CMake installs it, and flowgraphs that Companion checks or compiles."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from . import ROOT

EXAMPLES = sorted(ROOT.glob("examples/*.grc"))
STOCK_BLOCKS = ("options", "variable", "qtgui_range", "qtgui_entry", "qtgui_chooser", "blocks_null_*", "blocks_head")


def install(prefix):
    build = os.environ.get("DDSTC_BUILD", Path(sys.prefix, "build"))
    # As a component, so that the manifest of a real install from this build stays as it is.
    command = ["cmake", "--install", build, "--prefix", prefix, "--component", "Unspecified"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


@dataclass
class Installation:
    prefix: Path
    environment: dict

    @classmethod
    def at(cls, prefix):
        (package,) = prefix.rglob("gr_ddstc")
        paths = {"PYTHONPATH": package.parent, "GRC_BLOCKS_PATH": prefix / "share/gnuradio/grc/blocks", "HOME": prefix}
        return cls(prefix, os.environ | {name: str(path) for name, path in paths.items()})

    def run(self, command, timeout=120):
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=timeout)


def compile_all(installed, paths, folder="."):
    """In one run, since grcc takes longer to start than to compile."""
    done = installed.run(["grcc", "-o", folder, *paths], timeout=200)
    assert done.returncode == 0 and "rror" not in done.stdout + done.stderr, done.stdout + done.stderr


def compile_examples(installed, folder):
    """This also fills Companion's cache of block definitions, without which each grcc takes four times as long."""
    compile_all(
        installed, [installed.prefix / "share/gnuradio/examples/ddstc" / each.name for each in EXAMPLES], folder
    )


@dataclass
class Companion:
    """Its scripts go into the working folder. `examples` holds those of the installed examples."""

    installed: Installation
    examples: Path

    def example(self, name):
        for path in self.examples.glob(f"{name}*.py"):  # An embedded block has a module of its own.
            shutil.copy(path, ".")
        return f"{name}.py"

    def compile(self, *paths):
        compile_all(self.installed, paths)

    def refusal(self, path):
        done = self.installed.run(["grcc", "-o", ".", path])
        assert done.returncode == 1, done.stdout + done.stderr
        return done.stdout + done.stderr


def small_platform(folder):
    """Companion in this process, with our blocks and a few stock ones; all would take ten seconds to load."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    for pattern in ("*.domain.yml", *(f"{name}.block.yml" for name in STOCK_BLOCKS)):
        for path in (path for place in platform.config.block_paths for path in Path(place).glob(pattern)):
            shutil.copy(path, folder)
    with pytest.MonkeyPatch.context() as patch:
        # GNU Radio 3.10.5 has the constant, and 3.10.12 reads the variable.
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", str(folder / "cache.json"), raising=False)
        patch.setenv("XDG_CACHE_HOME", str(folder))
        platform.build_library([str(folder), str(ROOT / "grc")])
    return platform


def flowgraph(platform, blocks, connections=(), mode="no_gui"):
    """`blocks` has each name's kind and parameters. Those not given have their defaults."""
    graph = platform.make_flow_graph()
    graph.import_data(
        {
            "options": {"parameters": {"id": "network", "generate_options": mode}, "states": {}},
            "blocks": [
                {"name": name, "id": kind, "parameters": parameters, "states": {}}
                for name, (kind, parameters) in blocks.items()
            ],
            "connections": connections,
            "metadata": {"file_format": 1},
        }
    )
    graph.rewrite()
    graph.validate()
    return graph
