"""One hop, its noise and its interferers in plain NumPy, written apart from the virtual testbed."""

from functools import cache

import numpy as np

from gr_ddstc.link.burst.finder import BurstFinder
from gr_ddstc.link.burst.layout import PAD_SAMPLES
from gr_ddstc.link.burst.ofdm import BurstFormat, Modulator

from .air import bursts_in
from .oracle import complex_normal

LEVEL = 0.01


@cache
def sent(profile, relays=None):
    """A slot, QPSK streams of shape (senders, data carriers, symbols), and each sender's burst of power LEVEL²."""
    layout = profile.layout
    slot = BurstFormat(layout, relays)
    shape = (len(slot.training), layout.data_carriers, layout.symbols - layout.training_symbols)
    streams = (1j ** np.random.default_rng(0).integers(0, 4, shape)).astype(np.complex64)
    return slot, streams, np.array([Modulator(slot, j).burst(each, LEVEL) for j, each in enumerate(streams)])


def across_hop(bursts, taps, offset=0.0, lead=3000, tail=1000):
    """The sum of the bursts after their taps and a carrier offset. The preamble starts at `lead`."""
    heard = sum(np.convolve(burst, each) for burst, each in zip(bursts, taps, strict=True))
    heard = np.pad(heard, (lead - PAD_SAMPLES, tail))
    return heard * np.exp(2j * np.pi * offset * np.arange(len(heard)))


def faded_taps(generator, senders):
    """Three Rayleigh taps for each sender, up to six samples late, of power 1 in all."""
    taps = np.zeros((senders, 9), complex)
    for row, delay in zip(taps, np.linspace(0, 6, senders).astype(int), strict=True):
        row[delay : delay + 3] = complex_normal(generator, 3) * [1, 0.7, 0.5]
    return taps / np.linalg.norm(taps)


def noise(generator, size, snr_db):
    """The SNR is over the used subcarriers."""
    return complex_normal(generator, size) * LEVEL * (16 / 13) ** 0.5 * 10 ** (-snr_db / 20)


def neighbour(generator, size, frequency, width, strength_db, kind="noise"):
    """Band-limited Gaussian noise, or continuous-phase FSK with its side lobes. Frequencies are in turns a sample."""
    if kind == "noise":
        samples = np.fft.ifft(complex_normal(generator, size) * (np.abs(np.fft.fftfreq(size)) <= width / 2))
    else:
        bits = np.repeat(generator.choice([-1, 1], size), round(1.5 / width))[:size]
        samples = np.exp(2j * np.pi * np.cumsum(bits) * width / 6)
    samples *= np.exp(2j * np.pi * frequency * np.arange(size)) / np.sqrt(np.mean(np.abs(samples) ** 2))
    return samples * LEVEL * 10 ** (strength_db / 20)


def pulse(generator, size, first, length, strength_db):
    samples = np.zeros(size, complex)
    samples[first : first + length] = complex_normal(generator, length) * LEVEL * 10 ** (strength_db / 20)
    return samples


def find(slot, samples):
    return bursts_in(BurstFinder(slot), [samples.astype(np.complex64)])


def carrier_snr_db(burst, streams, symbols=slice(None)):
    """For each data subcarrier, how well steady gains from each sender explain what was demodulated."""
    basis, heard = streams[:, :, symbols].transpose(1, 2, 0).astype(complex), burst.grid[:, symbols, None]
    fitted = basis @ (np.linalg.pinv(basis) @ heard)
    return 10 * np.log10(np.sum(np.abs(fitted) ** 2, (1, 2)) / np.sum(np.abs(heard - fitted) ** 2, (1, 2)))
