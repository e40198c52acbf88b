"""The usual cooperative schemes, as things that `simulate` takes in the place of a code."""

from dataclasses import dataclass

import numpy as np

from ... import validation
from ...codes.base import MAX_CODEWORDS, Code, Codebook, Relaying, require_code
from ...codes.clifford import MAX_RELAYS, clifford_code
from ...codes.labelling import gray_ranks
from .strategies import STRATEGIES

BASELINES = [name for name in STRATEGIES if name != "code"]


@dataclass(frozen=True)
class Baseline:
    """A strategy, and the code that its source sends. M-DPSK is a code whose cycles have one sample."""

    strategy: str
    code: Code

    def __repr__(self) -> str:
        return f"<{self.strategy}, {self.code.name}>"


def baseline(strategy: str, code: Code | None = None, *, psk: int | None = None, relays: int | None = None) -> Baseline:
    """A cooperative scheme to compare a code with, at the same rate and the same total power. `simulate` takes it.

    Args:
        strategy: "direct" sends DPSK with no relay. With "selection" the best relay amplifies it, and with
            "repetition" each relay does so in a slot of its own. With "decode" each relay that decoded a whole frame
            right sends it anew under the code.
        code: The code whose rate and number of relays it has, and which "decode" sends. Without it the rate is 1 bit
            per channel use, and "decode" sends `clifford_code(relays)`.
        psk: M, the DPSK points, for another rate: a power of two up to 65536.
        relays: 1 to 64, when there is no code. The default is 4.

    Returns:
        The baseline.

    Raises:
        ValueError: An argument is out of range, or no DPSK has the code's rate.

    Example:
        >>> baseline("selection"), baseline("repetition", clifford_code(4, 4))
        (<selection, 4 relays, 4-DPSK>, <repetition, 4 relays, 32-DPSK>)
    """
    strategy = validation.choice("strategy", strategy, BASELINES)
    if code is not None and relays not in (None, require_code(code).relays):
        raise ValueError(f"relays is {relays}, but the code is for {code.relays}; leave relays out")
    relays = validation.whole("relays", code.relays if code else 4 if relays is None else relays, 1, MAX_RELAYS)
    if not STRATEGIES[strategy].SENDS_DPSK:
        if psk is not None:
            raise ValueError(f"psk is {psk}, but {strategy} sends a code; give code=, and leave psk out")
        return Baseline(strategy, code or clifford_code(relays))
    if psk is None:
        rate = code.bits_per_channel_use if code else 1
        bits = rate * STRATEGIES[strategy].budget(relays).slots
        if bits % 1 or 2**bits > MAX_CODEWORDS:
            raise ValueError(
                f"{strategy} would need {bits:g} bits in a symbol for {rate:g} per channel use; "
                f"give psk, a power of two up to {MAX_CODEWORDS}, and compare against Eb/N0"
            )
        psk = 2 ** int(bits)
    return Baseline(strategy, _dpsk(validation.power_of_two("psk", psk, 2, MAX_CODEWORDS), relays, strategy))


def _dpsk(psk: int, relays: int, strategy: str) -> Code:
    points = np.exp(2j * np.pi * gray_ranks(psk) / psk).reshape(1, psk, 1, 1)
    name = f"{relays} relay{'s' * (relays > 1)}, " * (strategy != "direct") + f"{psk}-DPSK"
    relaying = Relaying(np.ones((relays, 1, 1)), np.zeros(relays, bool), np.ones(1))
    return Codebook(name, {"relays": relays, "psk": psk}, points, relaying, [0])
