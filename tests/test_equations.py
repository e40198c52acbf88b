"""A reader with the paper open finds each of its numbered equations in one docstring."""

import ast
import re

import pytest
from support import ROOT

PACKAGE = ROOT / "python/gr_ddstc"
NUMBERS = {
    "section II": range(1, 7),
    "section III": range(7, 10),
    "section IV-A": [10],
    "section IV-B": range(11, 23),
    "appendix B": [23, 24],
}
DOCSTRINGS = [
    (node.name, " ".join((ast.get_docstring(node) or "").split()))
    for path in [*PACKAGE.glob("codes/*.py"), *PACKAGE.glob("modem/*.py")]
    for node in ast.walk(ast.parse(path.read_text()))
    if isinstance(node, ast.FunctionDef | ast.ClassDef)
]


@pytest.mark.parametrize(("section", "number"), [(section, n) for section, numbers in NUMBERS.items() for n in numbers])
def test_each_equation_is_in_one_docstring_and_the_manual_says_which(section, number):
    ((name, text),) = [(name, text) for name, text in DOCSTRINGS if f"equation ({number})" in text.lower()]
    assert re.search(rf"{section}\b", text)
    assert re.search(rf"^\| {section} \|[^|]*\({number}\).*\b{name}`", (ROOT / "docs/scheme.md").read_text(), re.M)
