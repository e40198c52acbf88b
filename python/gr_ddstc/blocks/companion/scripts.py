"""Helps the templates write a script whose callbacks follow every variable."""

import re

STRING_OR_OWNER = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])(?P<owner>[A-Za-z_]\w*)(?=\.)""")


def tracked(expression: str) -> str:
    """The expression for a callback. Companion overlooks a variable there if a dot follows its name.

    >>> tracked("testbed.profile.sample_rate * 1.e-3 + len('a.b')")
    "(testbed).profile.sample_rate * 1.e-3 + len('a.b')"
    """
    return STRING_OR_OWNER.sub(lambda match: f"({match[0]})" if match["owner"] else match[0], expression)
