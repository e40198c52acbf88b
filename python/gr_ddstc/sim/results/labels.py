"""Names for curves, which tell apart whatever differs between them."""

from collections.abc import Mapping, Sequence
from typing import Any

from .tables import DERIVED, ResultTable

# These say how long a run went on, not what it measured.
EFFORT = ("most_blocks", "most_packets", "precision", "target_cer", "target_ber", "target_per")
# These follow from other options, or are on the axis.
UNSAID = ("power_db", "ebn0_db", "limit_db", "net_bit_rate", "packets_per_burst", *DERIVED)
PHRASES = {
    "rician_k": "K = {}",
    "doppler": "Doppler {}",
    "doppler_hz": "Doppler {} Hz",
    "linewidth_hz": "linewidth {} Hz",
    "direct_path_db": "direct path {} dB",
    "neighbour_db": "neighbour {} dB",
    "doppler_per_use": "Doppler {} per channel use",
    "relay_position": "relays at {}",
    "relay_positions": "relays at {}",
    "payload_bytes": "{} bytes",
    "antennas": "{} antennas",
    "relay_mode": "relays {}",
    "relays_per_radio": "{} relays in a radio",
    "frame_cycles": "frames of {}",
    "coherence_cycles": "coherence {}",
    "first_hop_gains_db": "first hop {} dB",
    "second_hop_gains_db": "second hop {} dB",
}


def checked_label(label: Any) -> str | None:
    if label is not None and not (isinstance(label, str) and label.strip() and label.isprintable()):
        raise ValueError(f"label is {label!r}; give one line of text")
    return label


def phrase(name: str, value: Any) -> str:
    """
    >>> phrase("rician_k", 3.0), phrase("active", [True, False])
    ('K = 3', 'active 1/0')
    """
    if value is True:
        return name.replace("_", " ")
    return PHRASES.get(name, name.replace("_", " ") + " {}").format(_short(value))


def _short(value: Any) -> str:
    if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple):
        return " ".join(map(_short, value))
    if isinstance(value, list | tuple):
        return "/".join(f"{item:.3g}" if isinstance(item, float) else _short(item) for item in value)
    return f"{value:g}" if isinstance(value, float | bool) else str(value)


def distinct_labels(results: Sequence[ResultTable[Any]]) -> list[str]:
    """Each result's label. Those that share one gain the options in which they differ, or else their seeds."""
    labels = [result.label for result in results]
    for options_of in (_measured, _spent):
        options = [options_of(result) for result in results]
        labels = [
            ", ".join([label, *_differences(mine, [o for o, its in zip(options, labels, strict=True) if its == label])])
            for label, mine in zip(labels, options, strict=True)
        ]
    return labels


def _measured(result: ResultTable[Any]) -> dict[str, Any]:
    left_out = (*EFFORT, *UNSAID, result.swept)
    return _flattened({name: value for name, value in result.configuration.items() if name not in left_out})


def _spent(result: ResultTable[Any]) -> dict[str, Any]:
    return {"seed": result.seed} | {name: result.configuration.get(name) for name in EFFORT}


def _flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in table.items():
        flat |= _flattened(value, f"{prefix}{name} ") if isinstance(value, dict) else {prefix + name: value}
    return flat


def _differences(mine: Mapping[str, Any], group: Sequence[Mapping[str, Any]]) -> list[str]:
    return [
        phrase(name, value)
        for name, value in mine.items()
        if value is not None and any(other.get(name) != value for other in group)
    ]
