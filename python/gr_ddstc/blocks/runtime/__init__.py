"""The base class of every block, and all that works around GNU Radio. An author needs only `block.py`."""
