"""GNU Radio blocks: thin adapters that own tags, ports and buffering. The paper's are in `paper/`."""

import sys

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"the blocks need GNU Radio 3.10, which {sys.executable} cannot import ({error}). Install it (on Debian: "
        "sudo apt-get install gnuradio) and use the system's Python, or an environment made from it with "
        "--system-site-packages. 'ddstc doctor' checks this."
    ) from None
