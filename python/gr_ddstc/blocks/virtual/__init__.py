"""The blocks that stand in for the radios and the air between them."""

# Released at this path.
from .hops import virtual_first_hop as virtual_first_hop
from .hops import virtual_second_hop as virtual_second_hop
