"""What the tests share with each other and with the benchmarks: oracles, rigs, signals and the test radio."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
