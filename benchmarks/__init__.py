"""Measurements for the docs. Each module has a `main`; `./run bench NAME` runs one."""
