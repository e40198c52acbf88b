"""What the definitions in grc/ call, where Companion's own asserts and templates fall short.

Generated scripts import this too, so Companion itself is imported only where it is used.
"""

from .canvas import check, with_rate_shown
from .scripts import tracked

__all__ = ["check", "tracked", "with_rate_shown"]
