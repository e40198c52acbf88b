"""Turns what `plot_results` is given into labelled curves of one rate."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ... import files, validation
from ...recordings.burst_log import is_error_log
from ..results.code_results import Result, load_result
from ..results.curves import Curve
from ..results.files import is_result_file
from ..results.labels import checked_label, distinct_labels
from ..results.tables import ResultTable
from .measured import Measurement, load_measurement
from .own_curves import OwnCurve, read_own_curves

RATE_NAMES = {"cer": "codeword error rate", "ber": "bit error rate", "per": "packet error rate"}

Plottable = ResultTable[Any] | Measurement | files.PathLike


@dataclass(frozen=True)
class Overlay:
    """Each inner list shares a colour. `rate` is None where nothing says which rate it is, or it is not one."""

    curves: list[list[Curve]]
    rate: str | None
    has_measurement: bool


def overlay_of(
    results: Plottable | Iterable[Plottable], rate: str | None, labels: str | Sequence[str | None] | None
) -> Overlay:
    given = (
        [results]
        if isinstance(results, ResultTable | Measurement | str | os.PathLike)
        else validation.as_list("results", results)
    )
    if not given:
        raise ValueError("results is empty; give at least one result")
    chosen = [labels] if isinstance(labels, str) else validation.as_list("labels", labels or [None] * len(given))
    if len(chosen) != len(given):
        raise ValueError(f"there are {len(chosen)} labels for {len(given)} results; give one for each")
    sources = [_opened(item) for item in given]
    tables = [source for source in sources if isinstance(source, ResultTable)]
    measured = any(isinstance(source, Measurement) for source in sources)
    rate = _shared_rate(
        tables, measured, [own for source in sources if isinstance(source, list) for own in source], rate
    )

    own_labels = iter(distinct_labels(tables))
    groups: list[list[Curve]] = []
    origins: list[Plottable] = []
    rates = {rate}
    for item, source, label in zip(given, sources, map(checked_label, chosen), strict=True):
        if isinstance(source, ResultTable):
            default = next(own_labels)
            groups.append(replace(source, label=label or default).curves(rate or source.RATES[0]))
        elif isinstance(source, Measurement):
            groups.append([source.curve(rate or "cer", label)])
        else:
            shown = [own for own in source if own.rate in (rate, None)] or source
            rates |= {own.rate or rate for own in shown}
            groups += [[_relabelled(own, label, len(shown))] for own in shown]
        origins += [item] * (len(groups) - len(origins))
    return Overlay(_told_apart(groups, origins), rate if len(rates) == 1 else None, measured)


def _opened(item: Any) -> ResultTable[Any] | Measurement | list[OwnCurve]:
    if isinstance(item, ResultTable | Measurement):
        return item
    if not isinstance(item, str | os.PathLike):
        raise ValueError(f"results holds {item!r}; give results from simulate, or the names of files")
    if is_error_log(item):
        return load_measurement(item)
    return load_result(item) if is_result_file(item) else read_own_curves(item)


def _shared_rate(
    tables: list[ResultTable[Any]], measured: bool, curves: list[OwnCurve], wanted: str | None
) -> str | None:
    shared = [rate for rate in RATE_NAMES if all(rate in table.RATES for table in tables)]
    shared = [rate for rate in shared if not measured or rate in Result.RATES]
    if not shared:
        raise ValueError("a code's results and the packet link's have no rate in common; plot them apart")
    if wanted is not None:
        return validation.choice("rate", wanted, shared)
    fitting = [rate for rate in shared if any(own.rate == rate for own in curves)]
    return fitting[0] if fitting else shared[0] if tables or measured else None


def _relabelled(own: OwnCurve, label: str | None, siblings: int) -> Curve:
    if label is None:
        return own.curve
    return replace(own.curve, label=label if siblings == 1 else f"{label}: {own.curve.label.rpartition(': ')[2]}")


def _told_apart(groups: list[list[Curve]], origins: list[Any]) -> list[list[Curve]]:
    """Labels that are still equal gain their file's name, or their place in the list."""
    labels = [group[0].label for group in groups]
    marks = [
        str(Path(origin)) if isinstance(origin, str | os.PathLike) else str(n) for n, origin in enumerate(origins, 1)
    ]
    return [
        [replace(group[0], label=f"{label} ({mark})"), *group[1:]] if labels.count(label) > 1 else group
        for group, label, mark in zip(groups, labels, marks, strict=True)
    ]
