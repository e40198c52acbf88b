"""Results, their intervals and their files."""

# Released at this path.
from .code_results import Result as Result
from .code_results import load_result as load_result
