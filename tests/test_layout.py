"""The layout that docs/architecture.md shows."""

import ast
import collections
import subprocess
import sys

import pytest
from support import ROOT

PACKAGE = ROOT / "python/gr_ddstc"
MOST_FILES = 21


def test_imports_run_one_way():
    """pyproject.toml lists the layers. A new module has to be placed in one."""
    pytest.importorskip("importlinter")
    program = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "7 kept" in done.stdout, done.stdout + done.stderr


def test_a_class_name_has_one_meaning():
    names = collections.Counter(
        node.name.lstrip("_")
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef)
    )
    assert len(names) > 200 and [name for name, count in names.items() if count > 1] == []


def test_no_folder_is_too_full_to_take_in():
    sources = [path for top in (PACKAGE, ROOT / "lib", ROOT / "tests") for path in top.rglob("*")]
    counts = collections.Counter(
        path.parent for path in sources if path.suffix in (".py", ".h", ".cc") and path.stem != "__init__"
    )
    assert len(counts) > 30 and {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}
