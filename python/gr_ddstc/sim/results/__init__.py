"""Results, their intervals and their files."""

# Released at this path, where pickles still look for them.
from .code_results import Point, Result, WeightedPoint, WeightedResult, load_result

__all__ = ["Point", "Result", "WeightedPoint", "WeightedResult", "load_result"]
