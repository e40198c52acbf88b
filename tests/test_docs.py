"""The docs' examples run, and their references match the product.

Blocks marked `sh` or `python` are run. Blocks marked `shell` need a radio, a screen or an install, so
their ddstc commands are only parsed.
"""

import doctest
import importlib
import os
import pkgutil
import re
import shlex
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from support import ROOT

import gr_ddstc as dd
from gr_ddstc.cli import COMMANDS, make_parser

PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/index.md"})]
MODULES = [importlib.import_module(module.name) for module in pkgutil.walk_packages(dd.__path__, "gr_ddstc.")]
DOCTESTS = [test for module in MODULES for test in doctest.DocTestFinder().find(module) if test.examples]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, installed):
    text = page.read_text()
    path = f"PATH={installed.prefix / 'bin'}{os.pathsep}{os.environ['PATH']}"
    for language, body in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
        if language in ("sh", "python"):
            done = installed.run(["env", path, *(["bash", "-e"] if language == "sh" else [sys.executable]), "-c", body])
            assert done.returncode == 0, body + done.stderr
        elif language == "toml":
            Path("page.toml").write_text(body)
            dd.load_profile("page.toml")
        for line in re.findall(r"^ddstc (.*)", body.replace("\\\n", ""), re.M) if language == "shell" else []:
            words = shlex.split(line, comments=True)
            make_parser(words[0]).parse_args(words)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command_reference_matches_help(ddstc, command):
    sections = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/commands.md").read_text(), re.M | re.S))
    own = sections[command]
    shared = "".join(text for title, text in sections.items() if f"(#{title.lower().replace(' ', '-')})" in own)
    offered = set(re.findall(r"^  (--[\w-]+)", ddstc(f"{command} --help").out, re.M))
    assert offered <= set(re.findall(r"--[\w-]+", own + shared))
    assert set(re.findall(r"^\| `(--[\w-]+)", own, re.M)) <= offered


def test_every_public_name_and_profile_key_is_documented():
    reference, air_format = ((ROOT / "docs" / name).read_text() for name in ("blocks.md", "air-format.md"))
    assert [name for name in dd.__all__ if f"`{name}" not in reference or not getattr(dd, name).__doc__] == []
    assert [field.name for field in fields(dd.Profile) if f"{field.name}`" not in air_format] == []


def test_the_docstrings_examples_are_found():
    assert sum(len(test.examples) for test in DOCTESTS) > 10


@pytest.mark.parametrize("docstring", DOCTESTS, ids=lambda test: test.name)
def test_a_docstrings_examples_run(docstring):
    assert doctest.DocTestRunner(verbose=False).run(docstring).failed == 0
