"""The blocks that face a radio: the burst pair and the packet link's nodes."""
