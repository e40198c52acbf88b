"""The stream blocks as functions of whole arrays. They run the blocks' kernels, and need no GNU Radio."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels, validation
from ..arrays import Bytes, Samples
from ..codes.base import Code, require_code
from .calibration import make_soft_decoder
from .channels import Channel, RelayNetwork
from .frames import make_decoder, make_encoder
from .inputs import bytes_of, streams_of
from .options import RECEIVERS, ChannelOptions
from .relay import RelayProcessor

# Bounds the memory that the gains of a moving channel take.
CHUNK_CYCLES = 1 << 15


def encode(code: Code, data: ArrayLike | bytes, frame_cycles: int = 100, packed: bool = True) -> Samples:
    r"""Encodes data differentially, as the `encoder` block does.

    Each codeword's bits choose :math:`U_t`, and the source sends :math:`\sqrt{T} s_t`. This is equation (3) in
    section II of the paper:

    .. math:: s_t = U_t s_{t-1} / a_{t-1}, \qquad U_t^H U_t = a_t^2 I.

    Every frame starts again from the reference cycle :math:`s_0`, with :math:`a_0 = 1`.

    Args:
        code: Any code.
        data: Bytes, or a list or array of shape (n,). Zeros fill the last codeword.
        frame_cycles: The cycles in a frame, with its reference cycle; at least 2.
        packed: True for eight bits an item, highest first; False for one bit an item.

    Returns:
        complex64 of mean power 1: T samples for each codeword, and T for each frame begun.

    Raises:
        ValueError: An argument is out of range, or an item is no byte (no bit, if not `packed`).

    Example:
        >>> from gr_ddstc import clifford_code
        >>> encode(clifford_code(relays=4, points=4), b"hello").shape  # a reference cycle and five codewords
        (24,)
    """
    encoder = make_encoder(code, frame_cycles)
    bits = _kernels.BitQueue(8 if packed else 1, code.bits_per_codeword)
    words = bits.to_words(bytes_of(data, packed))
    return encoder.encode(np.concatenate([words, bits.flush()]))


def apply_relay(code: Code, index: int, samples: ArrayLike, gain: float = 1.0) -> Samples:
    r"""One relay's linear processing of each cycle :math:`r`, as the `relay` block does it.

    .. math:: t_j = G A_j r \quad \text{or, for a conjugating relay,} \quad t_j = G A_j r^*.

    Args:
        code: The code that the source uses.
        index: j, from 0.
        samples: Shape (n,). An unfinished last cycle is left out, with a warning.
        gain: G, a real factor.

    Returns:
        complex64, shape (n,).

    Raises:
        ValueError: An argument is out of range, or `samples` is not one stream of numbers.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> apply_relay(clifford_code(relays=4), 1, [1, 2, 3, 4]).real
        array([2., 1., 4., 3.], dtype=float32)
    """
    relay = RelayProcessor(code, index, gain)
    return relay.process(whole_cycles(code, samples, 1)[0])


def apply_network(
    code: Code,
    samples: ArrayLike,
    power_db: float,
    coherence_cycles: int = 100,
    seed: int = 0,
    *,
    rician_k: float = 0.0,
    doppler: float = 0.0,
    power_split: float = 0.5,
    first_hop_gains_db: Sequence[float] | None = None,
    second_hop_gains_db: Sequence[float] | None = None,
    active: Sequence[bool] | None = None,
    antennas: int = 1,
) -> Samples:
    r"""Carries the source's samples over both hops and all relays, as the `relay_network` block does.

    This is equation (1) in section II of the paper:

    .. math:: y = \sum_j g_j t_j + w = \sqrt{\frac{\pi_1 \pi_2 T P^2}{\pi_1 P + 1}} X h + n.

    Column j of :math:`X` is :math:`A_j s`, and :math:`h_j = f_j g_j`; a conjugating relay has :math:`s^*` and
    :math:`f_j^*` instead. The noise :math:`n` is the relays' forwarded noise plus :math:`w`.

    Args:
        code: The code that the source uses.
        samples: Shape (n,), from `encode`. An unfinished last cycle is left out, with a warning.
        power_db: P, the total power over the noise.
        coherence_cycles: The fading is drawn anew after this many cycles; 0 for never.
        seed: Seeds the fading and the noise. Calls with one seed repeat both.
        rician_k: The line of sight's power over the scattered power; 0 is Rayleigh fading.
        doppler: The highest Doppler shift of each link, in turns for each cycle, up to 0.5.
        power_split: The source's share of the power, :math:`\pi_1 / 2`. The relays share the rest equally.
        first_hop_gains_db: The mean gain from the source to each relay.
        second_hop_gains_db: The mean gain from each relay to the destination.
        active: True or False for each relay.
        antennas: The destination's antennas, 1 to 8.

    Returns:
        complex64, shape (n,) for one antenna and (antennas, n) for more.

    Raises:
        ValueError: An argument is out of range, or `samples` is not one stream of numbers.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> code = clifford_code()
        >>> apply_network(code, encode(code, b"hello"), power_db=30, antennas=2).shape
        (2, 24)
    """
    network = RelayNetwork(code, power_db, ChannelOptions.among(locals()), seed)
    return without_single_axis(through_channel(network, whole_cycles(code, samples, 1)))


def through_channel(channel: Channel, streams: Sequence[Samples]) -> Samples:
    """Shape (outputs, n)."""
    length = channel.code.block_length
    heard, size = np.empty((channel.outputs, len(streams[0])), np.complex64), CHUNK_CYCLES * length
    for at in range(0, heard.shape[1], size):
        channel.process([each[at : at + size] for each in streams], at // length, list(heard[:, at : at + size]))
    return heard


def without_single_axis(by_antenna: Samples) -> Samples:
    return by_antenna[0] if len(by_antenna) == 1 else by_antenna


def decode(
    code: Code, samples: ArrayLike, frame_cycles: int = 100, packed: bool = True, receiver: str = "two-cycle"
) -> Bytes:
    r"""Decodes samples at any level from 1e-35 to 1e35, with no knowledge of the channel, as the `decoder` block does.

    While the channel holds still, equation (5) in section II of the paper relates two cycles:

    .. math:: y_t = U_t y_{t-1} / a_{t-1} + \hat n_t.

    The two-cycle receiver decides by equation (6), and takes :math:`a_{t-1}` from its last decision:

    .. math:: \hat U_t = \arg\min_U \| y_t - U y_{t-1} / a_{t-1} \|^2.

    Args:
        code: The encoder's code.
        samples: Shape (n,) or (antennas, n), from the start of a frame. An unfinished last cycle is left out, with
            a warning.
        frame_cycles: The encoder's frame length.
        packed: True for eight bits an item, highest first; False for one bit an item.
        receiver: "two-cycle" (the paper's), "feedback" or "sequence".

    Returns:
        uint8, shape (m,), with the zeros that filled the last codeword. If `packed`, whole bytes only.

    Raises:
        ValueError: An argument is out of range, or `samples` has another shape.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> code = clifford_code()
        >>> bytes(decode(code, apply_network(code, encode(code, b"hello"), power_db=30)))
        b'hello'
    """
    streams = whole_cycles(code, samples, _kernels.MAX_ANTENNAS)
    decoder = make_decoder(code, frame_cycles, validation.choice("receiver", receiver, RECEIVERS), len(streams))
    words = decoder.decode(streams, finish=True).words
    return _kernels.BitQueue(code.bits_per_codeword, 8 if packed else 1).to_bytes(words)


def soft_decode(
    code: Code, samples: ArrayLike, frame_cycles: int = 100, receiver: str = "two-cycle"
) -> NDArray[np.float32]:
    r"""Gives a log-likelihood ratio for each bit, as the `soft_decoder` block does.

    Of the bits with a value near L, a share of :math:`1 / (1 + e^{-|L|})` are right. L comes from the max-log ratio

    .. math:: x = \frac{\min_{U: 0} d(U) - \min_{U: 1} d(U)}{\hat\sigma^2},

    where :math:`d` is the receiver's weighted squared distance and :math:`\hat\sigma^2` its estimate of the noise. That
    ratio is too sure, so the first call for a code calibrates it by a short simulation.

    Args:
        code: The encoder's code.
        samples: Shape (n,) or (antennas, n), as for `decode`.
        frame_cycles: The encoder's frame length.
        receiver: "two-cycle" (the paper's), "feedback" or "sequence".

    Returns:
        float32, `code.bits_per_codeword` values for each data cycle. Positive means 1.

    Raises:
        ValueError: An argument is out of range, or `samples` has another shape.

    Example:
        >>> from gr_ddstc import clifford_code
        >>> code = clifford_code()
        >>> (soft_decode(code, encode(code, [0b10110000])) > 0).astype(int)
        array([1, 0, 1, 1, 0, 0, 0, 0])
    """
    streams = whole_cycles(code, samples, _kernels.MAX_ANTENNAS)
    receiver = validation.choice("receiver", receiver, RECEIVERS)
    return make_soft_decoder(code, frame_cycles, receiver, len(streams)).decode(streams, finish=True).llrs


def whole_cycles(code: Code, samples: ArrayLike, most_streams: int, of_relays: bool = False) -> list[Samples]:
    length, streams = require_code(code).block_length, streams_of(samples, most_streams, of_relays)
    size = streams.shape[1]
    if rest := size % length:
        message = f"{size} samples are no whole number of cycles of {length}; the last {rest} are left out"
        warnings.warn(message, stacklevel=3)
    return list(streams[:, : size - rest])
