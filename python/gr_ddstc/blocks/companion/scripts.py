"""Helps the templates write a script that does what the canvas shows."""

import re

from gnuradio import blocks, gr

from ..runtime.block import Block

STRING_OR_OWNER = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])(?P<owner>[A-Za-z_]\w*)(?=\.)""")


def tracked(expression: str) -> str:
    """The expression for a callback. Companion overlooks a variable there if a dot follows its name.

    >>> tracked("testbed.profile.sample_rate * 1.e-3 + len('a.b')")
    "(testbed).profile.sample_rate * 1.e-3 + len('a.b')"
    """
    return STRING_OR_OWNER.sub(lambda match: f"({match[0]})" if match["owner"] else match[0], expression)


def make_outputs_optional(graph: gr.hier_block2, block: Block) -> None:
    """GNU Radio needs a reader on each output."""
    for port, kind in enumerate(block.output_types):
        graph.connect((block, port), blocks.null_sink(kind.itemsize))
