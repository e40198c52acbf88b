"""Frames that lean towards a confusion, and how much likelier that made each of them."""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Array
from ...modem.fading import Stream
from .branches import Branches, Encoded, turns_of
from .confusions import Confusions, Tilt
from .paths import Network, Paths, gaussians
from .proposal import Proposal
from .references import Window


@dataclass(frozen=True)
class Frames:
    """`labels` has the shape (groups, trials, codewords), and `noise`, its variance, (trials, N).

    `heard` has the shape (N, trials, cycles, T). So has `exact`, each cycle's noiseless reference, where it is needed.
    """

    labels: Array
    heard: Array
    exact: Array | None
    noise: Array

    def select(self, trials: Array) -> "Frames":
        exact = None if self.exact is None else self.exact[:, trials]
        return Frames(self.labels[:, trials], self.heard[:, trials], exact, self.noise[trials])


class Transmitter:
    """Sends frames through the kernels that the blocks use."""

    def __init__(self, branches: Branches, network: Network, codewords: int, rng: np.random.Generator) -> None:
        self._branches, self._network, self._codewords, self._rng = branches, network, codewords, rng
        code = branches.code
        self._combiner = _kernels.LinearCombiner(code.relay_matrices, code.conjugates, shared_input=True)

    def plain(self, trials: int, exact: bool) -> Frames:
        """Frames from their true law."""
        network, rng = self._network, self._rng

        def fades(sight: Array) -> Array:
            return np.asarray(sight + np.sqrt(network.scattered) * gaussians(rng, sight.shape))

        labels = self._branches.random_labels(rng, trials, self._codewords)
        paths = network.draw_paths(rng, fades(network.draw_sight(rng, trials, network.antennas)))
        return self._send(labels, self._branches.encode(labels), paths, fades(paths.sight), exact)

    def tilted(self, proposal: Proposal, trials: int, exact: bool) -> tuple[Frames, Array]:
        """Frames with one confusion each, and for each the log of an unbiased estimate of the union bound."""
        branches, window, rng = self._branches, proposal.window, self._rng
        labels = branches.random_labels(rng, trials, self._codewords)
        confusions, log_totals = proposal.pick(rng, labels)
        trial, lag = np.nonzero(confusions.cycles > 0)
        labels[:, trial, confusions.cycles[trial, lag] - 1] = confusions.labels[:, trial, lag]
        encoded = branches.encode(labels)

        tilt = Tilt(branches, window, self._network.scattered, confusions)
        paths = branches.paths(encoded.references[np.arange(trials), confusions.cycle])
        fades = tilt.fades(paths).draw(rng)
        sent = self._send(labels, encoded, confusions.paths, fades, exact)
        clean = np.einsum("lirt,tnr->lint", paths, confusions.paths.gains * fades)
        self._tilt_noise(sent.heard, window, tilt, confusions, clean)
        return sent, log_totals

    def _tilt_noise(self, heard: Array, window: Window, tilt: Tilt, confusions: Confusions, clean: Array) -> None:
        """Moves the reference to a draw from its tilted law, and the confused cycle towards the rival."""
        branches, cycles = self._branches, confusions.cycles
        deviation = np.sqrt(confusions.paths.noise.T)
        codewords = branches.codewords(confusions.labels)
        reference = tilt.draw_reference(self._rng, clean / deviation, codewords[..., -1])
        change = (deviation * tilt.noise_mean(reference))[..., None]
        if window.cycles:
            turns = turns_of(codewords, tilt.powers)
            before = branches.split(heard[:, np.arange(len(cycles))[:, None], np.maximum(cycles, 0)])
            error = (deviation * reference)[..., None] - window.references(before, tilt.powers, turns)
            change = np.concatenate([window.spread(error, tilt.powers, turns), change], -1)
        trial, lag = np.nonzero(cycles >= 0)
        heard[:, trial, cycles[trial, lag]] += branches.join(change)[:, trial, lag]

    def _send(self, labels: Array, encoded: Encoded, paths: Paths, fades: Array, exact: bool) -> Frames:
        rows = np.concatenate([paths.gains * fades, np.sqrt(paths.noise)[..., None]], -1).astype(np.complex64)
        seed = int(self._rng.integers(2**63))

        def mix(samples: Array, noisy: bool) -> Array:
            out = np.empty((self._network.antennas, *samples.shape), np.complex64)
            for n, own in enumerate(out):
                noise = (seed, Stream.DESTINATION_NOISE + n, 0) if noisy else None
                self._combiner.combine([samples.ravel()], rows[:, n].T, samples.shape[1], 0, noise, own.ravel())
            return out

        return Frames(labels, mix(encoded.sent, True), mix(encoded.references, False) if exact else None, paths.noise)


def confusion_sums(branches: Branches, window: Window, sent: Frames) -> Array:
    """The sum of exp(Q) over every confusion that each frame could hold: equation (4). Shape (trials,)."""
    groups, trials, codewords = sent.labels.shape
    # The window before the first codeword holds the reference cycle, and nothing before it.
    powers = _padded(branches.powers(sent.labels), window.cycles)
    heard = branches.split(sent.heard)
    if sent.exact is not None:
        references = branches.split(sent.exact)[..., 1:]
    else:
        powers[..., window.cycles - 1] = 1
        turns = turns_of(_padded(branches.codewords(sent.labels), window.cycles), powers) if window.cycles > 1 else None
        references = window.references(_padded(heard, window.cycles - 1), powers, turns)

    # A part scores 2 Re <y, part x> - |part x|^2, which is linear in y x^H and in |x|^2.
    weighted = references.conj() * (window.tilts(powers) / sent.noise.max(1)[:, None])[:, None, None]
    outer = sum(heard[:, :, None, n, :, 1:] * weighted[:, None, :, n] for n in range(heard.shape[2]))
    outer = np.reshape(outer, (-1, trials * codewords))
    energies = (references * weighted).real.sum((1, 2)).reshape(branches.count, -1)
    parts = branches.parts.reshape(len(outer), -1)
    table = np.concatenate([2 * parts.real, 2 * parts.imag, -branches.part_powers.reshape(branches.count, -1)])
    scores = (table.T @ np.concatenate([outer.real, outer.imag, energies])).reshape(groups, -1, trials * codewords)

    own = sent.labels.reshape(groups, 1, -1)
    scores -= np.take_along_axis(scores, own, 1)
    np.put_along_axis(scores, own, -np.inf, 1)
    # exp is slow where it underflows.
    terms = np.exp(np.clip(scores, -300, 600, out=scores), out=scores)
    return np.asarray(terms.sum((0, 1)).reshape(trials, codewords).sum(1))


def _padded(values: Array, cycles: int) -> Array:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(cycles, 0)]) if cycles else values
