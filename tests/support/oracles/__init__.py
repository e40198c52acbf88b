"""Our own extensions a second time, in plain NumPy. The paper is in ../oracle.py."""
