"""Qt, and what the monitors' views share. A block loads this only when it is asked for its widget."""

try:
    # First, since pyqtgraph takes whichever binding is loaded, and GNU Radio's windows are PyQt5's.
    from PyQt5 import QtWidgets as QtWidgets  # isort: skip
    import pyqtgraph as pyqtgraph
except ImportError as error:
    raise ImportError(
        f"a monitor's window needs PyQt5 and pyqtgraph ({error}). On Debian: sudo apt-get install python3-pyqtgraph"
    ) from None
