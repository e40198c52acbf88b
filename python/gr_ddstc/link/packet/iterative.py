"""The iterative receiver: the differential stage and the convolutional code take turns until the CRC holds.

For DPSK this is Hoeher and Lodge's "Turbo DPSK" (IEEE Trans. Commun. 47(6), 1999). docs/iterative-receiver.md
derives ours.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ... import _kernels
from ...arrays import Array
from .. import fec
from .branches import RealBranches
from .coder import PacketCoder
from .estimation import DiversityBranch, Estimates

# A prior is held short of certainty, so that the differential stage can still overturn it.
MOST_PRIOR = 12.0


class IterativeReceiver:
    def __init__(self, coder: PacketCoder) -> None:
        layout = coder.layout
        self._branches = branches = RealBranches.of(coder.code)
        self._smoother = _kernels.Smoother(branches.basis, branches.parts, branches.energies)
        # The coder counts a burst's bits by subcarrier first, and the smoother by subcarrier last.
        self._shape = (layout.cycles - 1, layout.bits_per_codeword, layout.data_carriers)
        order = np.arange(layout.capacity_bits).reshape(self._shape).transpose(2, 0, 1).ravel()
        self._interleaver = order[coder.interleaver]
        self._first_priors = np.zeros(layout.capacity_bits, np.float32)
        self._first_priors[order] = np.where(coder.padding_bits, MOST_PRIOR, -MOST_PRIOR)
        self._first_priors[self._interleaver] = 0

    def estimates(self, inputs: Sequence[DiversityBranch]) -> Estimates:
        return Estimates(self._branches, inputs)

    def iterate(self, estimates: Estimates) -> Iterator[Array]:
        """Yields ever better log-likelihood ratios of the coded bits, without end, and refines `estimates`."""
        priors = self._first_priors.copy()
        while True:
            extrinsic, evidence = self._smoother.smooth(
                estimates.samples,
                estimates.gains(),
                estimates.powers(),
                estimates.noise.values(),
                estimates.process_noise.values(),
                priors.reshape(self._shape),
            )
            llrs = extrinsic.ravel()[self._interleaver]
            estimates.refine(evidence)
            yield llrs
            priors[self._interleaver] = np.maximum(np.minimum(fec.extrinsic(llrs), MOST_PRIOR), -MOST_PRIOR)
