"""The docs' examples run, and their references match the product.

Blocks marked `sh` or `python` are run. Blocks marked `shell` need a radio, a screen or an install, so
their ddstc commands are only parsed.
"""

import doctest
import importlib
import os
import re
import shlex
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from support import ROOT
from support.marks import long

import gr_ddstc as dd
from gr_ddstc.cli import COMMANDS, make_parser

PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/index.md"})]


@pytest.mark.parametrize(
    "page",
    [long(page) if page.stem in ("tutorial", "commands") else page for page in PAGES],
    ids=lambda page: page.name,
)
def test_examples_run_and_links_lead_somewhere(page, installed):
    pytest.importorskip("sigmf")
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


def doctests_of(names):
    found = (test for name in names for test in doctest.DocTestFinder().find(importlib.import_module(name)))
    return [test for test in found if test.examples]


PACKAGE = Path(dd.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(PACKAGE.rglob("*.py"))
}
# Every worker collects these, and need not load Qt or UHD for it.
DOCTESTS = doctests_of(name for name, path in MODULES.items() if ">>>" in path.read_text())


def test_every_module_imports_and_no_example_is_missed():
    assert [test.name for test in doctests_of(MODULES)] == [test.name for test in DOCTESTS]
    assert sum(len(test.examples) for test in DOCTESTS) > 10


@pytest.mark.parametrize("docstring", DOCTESTS, ids=lambda test: test.name)
def test_a_docstrings_examples_run(docstring):
    assert doctest.DocTestRunner(verbose=False).run(docstring).failed == 0
