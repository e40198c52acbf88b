"""A skipped test fails CI."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT
from support.processes import environment

SKIPS = {
    "test_in_the_body.py": "import pytest\ndef test(): pytest.skip()",
    "test_by_a_mark.py": "import pytest\n@pytest.mark.skip\ndef test(): pass",
    "test_at_collection.py": "import pytest\npytest.importorskip('absent')",
}


@pytest.mark.parametrize(("strict", "status", "summary"), [("", 0, "3 skipped"), ("1", 1, "1 failed, 2 errors")])
def test_every_kind_of_skip_fails_only_where_skips_are_forbidden(strict, status, summary):
    shutil.copy(ROOT / "tests/conftest.py", ".")
    for name, text in SKIPS.items():
        Path(name).write_text(text)
    command = [sys.executable, "-m", "pytest", "--continue-on-collection-errors", "-W", "ignore"]
    done = subprocess.run(command, env=environment() | {"DDSTC_NO_SKIPS": strict}, capture_output=True, text=True)
    assert done.returncode == status and summary in done.stdout, done.stdout
