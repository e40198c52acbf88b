"""Turns what `plot_results` is given into labelled curves on one pair of axes."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ... import files, validation
from ...recordings.burst_log import is_error_log
from ..results.code_results import Result, load_result
from ..results.curves import EBN0, GOODPUT, POWER
from ..results.files import is_result_file
from ..results.labels import checked_label, distinct_labels
from ..results.tables import CYCLE_LENGTH, ResultTable
from .figure_data import is_figure_data, read_figure_data
from .headings import may_be_power
from .measured import Measurement, load_measurement
from .own_curves import read_own_curves
from .quantities import ESN0, MEASURED_SNR, OUR_RATES, POWERS, RATE_NAMES, SNR, Series, convertible, same_axis, x_label

AGAINST = {"power": POWER, "ebn0": EBN0, "eb/n0": EBN0}

Plottable = ResultTable[Any] | Measurement | files.PathLike


@dataclass(frozen=True)
class FixedCurves:
    """Curves from a file, which cannot be turned to another rate or axis. A figure's data is drawn `whole`."""

    name: str
    series: list[Series]
    notes: list[str]
    whole: bool = False


Source = ResultTable[Any] | Measurement | FixedCurves


@dataclass(frozen=True)
class Overlay:
    """All of `series` have the same axis. `notes` say what was left out or assumed, and what is not comparable."""

    series: list[Series]
    notes: list[str]
    files: list[files.PathLike]


def overlay_of(
    results: Plottable | Iterable[Plottable],
    rate: str | None = None,
    labels: str | Sequence[str | None] | None = None,
    against: str | None = None,
    drawn: Sequence[Series] = (),
) -> Overlay:
    """`drawn` is what the axes hold already."""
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
    axis = _shared_axis(sources, against, drawn)
    rate = _shared_rate(sources, rate, drawn)
    notes = _comparison_notes(tables, rate)

    own_labels = iter(distinct_labels(tables))
    series: list[Series] = []
    origins: list[Plottable] = []
    for item, source, label in zip(given, sources, map(checked_label, chosen), strict=True):
        if isinstance(source, ResultTable):
            default = next(own_labels)
            table_axis = source.swept if same_axis(source.swept, axis) else EBN0 if axis == EBN0 else POWER
            curves = replace(source, label=label or default).curves(str(rate), table_axis)
            # A limit may be known only against the power.
            series.append(Series([curve for curve in curves if curve.axis == table_axis], rate))
        elif isinstance(source, Measurement):
            series.append(Series([source.curve(str(rate), label)], rate))
        else:
            series += _chosen_from(source, rate, label, axis, notes)
        origins += [item] * (len(series) - len(origins))
    if len({one.rate == GOODPUT for one in (*drawn, *series)}) > 1:
        other = next(one for one in (*drawn, *series) if one.rate != GOODPUT)
        raise ValueError(f"{other.label!r} is an error rate, which shares no axis with a goodput; plot them apart")
    series = _with_rates_named(_told_apart(series, origins), drawn, notes)
    series = [replace(one, curves=[replace(curve, axis=axis) for curve in one.curves]) for one in series]
    return Overlay(series, notes, [item for item in given if isinstance(item, str | os.PathLike)])


def _opened(item: Any) -> Source:
    if isinstance(item, ResultTable | Measurement):
        return item
    if not isinstance(item, str | os.PathLike):
        raise ValueError(f"results holds {item!r}; give results from simulate, or the names of files")
    if is_figure_data(item):
        return FixedCurves(str(item), read_figure_data(item), [], whole=True)
    if is_error_log(item):
        return load_measurement(item)
    return load_result(item) if is_result_file(item) else FixedCurves(str(item), *read_own_curves(item))


def _shared_axis(sources: list[Source], against: str | None, drawn: Sequence[Series]) -> str:
    """Only results can change their axis, so all else decides first."""
    fixed = [("what the axes hold", one.axis) for one in drawn]
    for source in sources:
        if isinstance(source, Measurement):
            fixed.append((source.name, MEASURED_SNR))
        elif isinstance(source, FixedCurves):
            fixed += [(source.name, one.axis) for one in source.series if one.axis]
    swept = [(repr(source.label), source.swept) for source in sources if isinstance(source, ResultTable)]
    if against is not None:
        allowed = dict.fromkeys([POWER, EBN0, *AGAINST, *(axis for _, axis in swept)])
        against = validation.choice("against", against, allowed)
        fixed.insert(0, ("the plot that was asked for", AGAINST.get(against, against)))
    own = [source for source in sources if isinstance(source, FixedCurves) and not source.whole]
    vague = {one.axis for source in own for one in source.series if may_be_power(one.axis)} - set(POWERS)
    named = [axis for _, axis in fixed + swept]
    # A heading such as "Rx SNR" keeps its own name unless it meets another power.
    if not all(same_axis(axis, named[0]) for axis in named) and all(convertible(a, POWER) for a in {*named} - vague):
        fixed = [(name, SNR if axis in vague else axis) for name, axis in fixed]
    first, axis = (fixed or swept or [("", POWER)])[0]
    for inputs, fits in ((fixed, same_axis), (swept, convertible)):
        for name, other in inputs:
            if not fits(other, axis):
                raise ValueError(
                    f"{name} is against {x_label(other)!r}, but {first} is against {x_label(axis)!r}, and they cannot "
                    "be converted; plot them apart" + _heading_advice(own, [(name, axis), (first, other)])
                )
    if axis in POWERS:
        present = {other for _, other in fixed} | ({POWER} if swept or not fixed else set())
        return next(power for power in POWERS if power in present)
    return next((other for _, other in swept if same_axis(other, axis)), axis)


def _heading_advice(own: list[FixedCurves], wishes: list[tuple[str, str]]) -> str:
    for name, axis in wishes:
        if any(source.name == name for source in own):
            return f", or if they are the same, head the column of {name} {POWER if axis in POWERS else axis!r}"
    return ""


def _shared_rate(sources: list[Source], wanted: str | None, drawn: Sequence[Series]) -> str | None:
    tables = [source for source in sources if isinstance(source, ResultTable)]
    measured = any(isinstance(source, Measurement) for source in sources)
    shared = [rate for rate in OUR_RATES if all(rate in table.RATES + table.COMPUTED for table in tables)]
    shared = [rate for rate in shared if not measured or rate in Result.RATES]
    if not shared:
        raise ValueError("a code's results and the packet link's have no rate in common; plot them apart")
    if wanted is not None:
        return validation.choice("rate", wanted, shared)
    if _codewords_differ(tables):
        shared.sort(key=lambda rate: rate != "ber")
    fixed = [one for source in sources if isinstance(source, FixedCurves) for one in source.series]
    fitting = [rate for named in (drawn, fixed) for rate in shared if any(one.rate == rate for one in named)]
    return fitting[0] if fitting else shared[0] if tables or measured else None


def _codewords_differ(tables: list[ResultTable[Any]]) -> bool:
    """Whether strategies are compared whose codewords hold different numbers of bits."""
    keys = ("strategy", "bits_per_codeword")
    return all(len({str(table.configuration.get(key)) for table in tables}) > 1 for key in keys)


def _comparison_notes(tables: list[ResultTable[Any]], rate: str | None) -> list[str]:
    notes = []
    if rate == "cer" and _codewords_differ(tables):
        notes.append(
            "the codewords of these strategies hold different numbers of bits, so their codeword error rates are not "
            "comparable; plot the rate ber"
        )
    cycles = {table.configuration.get(CYCLE_LENGTH) for table in tables if table.swept == "doppler"}
    if len(lengths := sorted(filter(None, cycles))) > 1:
        notes.append(
            f"doppler is per cycle, and these results have cycles of {' and '.join(map(str, lengths))} channel uses, "
            "so equal values are not equal speeds; sweep doppler_per_use"
        )
    return notes


def _chosen_from(source: FixedCurves, rate: str | None, label: str | None, axis: str, notes: list[str]) -> list[Series]:
    if rate == GOODPUT and not any(one.rate == GOODPUT for one in source.series):
        raise ValueError(f"{source.name} holds no goodput; give results of simulate-link, or plot another rate")
    fitting = [one for one in source.series if one.rate in (rate, None)]
    shown = fitting if fitting and not source.whole else source.series
    notes += source.notes
    if left_out := [repr(one.label) for one in source.series if not any(one is other for other in shown)]:
        notes.append(f"{source.name}: not drawn, being another rate than {rate}: {', '.join(left_out)}")
    if rate and not fitting:
        notes.append(f"{source.name} holds no {RATE_NAMES[rate]}, so the rates that it holds are drawn")
    if axis not in POWERS and not all(one.axis for one in shown):
        notes.append(f"{source.name} does not name its first column, which is drawn as {x_label(axis)!r}")
    if other := next((one.axis for one in shown if one.axis and not same_axis(one.axis, axis)), None):
        notes.append(f"{source.name}: {other!r} is drawn as {x_label(axis)!r}; check that they are the same")
    if axis != ESN0 and any(one.axis == ESN0 for one in shown):
        notes.append(f"{source.name}: Es/N0 is drawn as the total power P, which holds if a symbol is one channel use")
    if rate and not source.whole and any(one.rate is None for one in shown):
        notes.append(
            f"{source.name} does not name its rate, and is drawn as a {RATE_NAMES[rate]}; a header can name it"
        )
        shown = [replace(one, rate=one.rate or rate) for one in shown]
    if label is None:
        return shown
    endings = (one.label if source.whole else one.label.rpartition(": ")[2] for one in shown)
    return [
        _relabelled(one, label if len(shown) == 1 else f"{label}: {ending}")
        for one, ending in zip(shown, endings, strict=True)
    ]


def _relabelled(series: Series, label: str) -> Series:
    return replace(series, curves=[replace(series.curves[0], label=label), *series.curves[1:]])


def _told_apart(series: list[Series], origins: list[Any]) -> list[Series]:
    """Labels that are still equal gain their file's name, or their place in the list."""
    labels = [one.label for one in series]
    marks = [
        str(Path(origin)) if isinstance(origin, str | os.PathLike) else str(n) for n, origin in enumerate(origins, 1)
    ]
    return [
        _relabelled(one, f"{one.label} ({mark})") if labels.count(one.label) > 1 else one
        for one, mark in zip(series, marks, strict=True)
    ]


def _with_rates_named(series: list[Series], drawn: Sequence[Series], notes: list[str]) -> list[Series]:
    """Where the axis cannot name the rate, the legend does."""
    rates = dict.fromkeys(one.rate for one in (*drawn, *series) if one.rate)
    if len(rates) < 2:
        return series
    notes.append(f"the curves show different rates ({', '.join(rates)}), so the axis says only 'error rate'")
    return [
        one
        if not one.rate or re.search(rf"(?i)\b({one.rate}|{RATE_NAMES[one.rate]})\b", one.label)
        else _relabelled(one, f"{one.label} ({one.rate.upper()})")
        for one in series
    ]
