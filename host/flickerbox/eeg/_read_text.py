"""Recordings in text: OpenBCI, BrainFlow, Muse, oscilloscopes and logic analysers."""

import re
from pathlib import Path

import numpy as np

from flickerbox._errors import InputError
from flickerbox.eeg import _timebase as timebase
from flickerbox.eeg._cells import NUMBER
from flickerbox.eeg._recording import (
    EEG,
    OTHER,
    VOLTS,
    Event,
    Hints,
    Recording,
    guess_kind,
    in_memory,
    squash,
)
from flickerbox.eeg._stamps import counter_gaps
from flickerbox.eeg._table import Table, read_table

_RATE = re.compile(r"sampl(?:e|ing)[ _]?(?:rate|freq\w*)\W+(\d[\d.,]*)\s*([kMG]?)", re.IGNORECASE)
_INTERVAL = re.compile(
    r"sampl(?:e|ing) (?:interval|period)\W+(\d[\d.]*(?:e[-+]?\d+)?)", re.IGNORECASE
)
_NAME_AND_UNIT = re.compile(r"(.+?)\s*[\[(]([munµμ]?V|a\.?u\.?|lux|counts?)[\])]", re.IGNORECASE)
_COUNTERS = ("sampleindex", "sample", "index", "samplenumber", "packagenum", "#", "")
_BRAINFLOW_EEG = {24: 8, 32: 16, 15: 4}  # by the width of the file: Cyton, with Daisy, Ganglion
_MUSE = {"tp9", "af7", "af8", "tp10"}


def read_text(path: Path, hints: Hints) -> Recording:
    """A recording from a table of text."""
    table = read_table(path)
    label, declared = _identify(table)
    clocks = timebase.time_columns(table)
    counters = [
        column
        for column, name in enumerate(table.names)
        if squash(name) in _COUNTERS and any(table.names) and table.kinds[column] == NUMBER
    ]
    columns = [
        column
        for column, kind in enumerate(table.kinds)
        if kind == NUMBER and column not in clocks + counters
        if not timebase.is_time_name(table.names[column]) or not clocks
    ]
    filled = np.flatnonzero(np.isfinite(table.values[columns]).any(axis=0))
    if len(filled) < 2:
        raise InputError("it holds no signal: fewer than two rows have a value beside the time.")
    first = filled[0]
    table.values = table.values[:, first : filled[-1] + 1]
    data, sfreq, gaps = table.values[columns], hints.sfreq or declared, np.empty(0, int)
    uneven = False
    if clocks and not hints.sfreq and clocks[0] not in counters:
        uneven = not declared and timebase.only_changes(table.values[clocks[0]], data)
    if uneven:
        times = timebase.seconds(table, clocks[0], hints.time_unit, evenly_spaced=False)
        sfreq, data = timebase.sample_changes(times, data)
        label = "logic analyser CSV"
        table.notes.append(f"Its {len(times)} rows mark changes, and were sampled at {sfreq:g} Hz.")
    elif not sfreq:
        if not clocks or clocks[0] in counters:
            raise InputError("it has no time column and states no sampling rate. Give --sfreq.")
        sfreq, gaps = timebase.rate_and_gaps(timebase.seconds(table, clocks[0], hints.time_unit))
    if label == "Muse CSV" and abs(sfreq / 256 - 1) < 0.1 and not hints.sfreq:
        sfreq = 256.0  # its stamps are loose
    counts = table.values[counters[0]] if counters else np.zeros(1)
    if label.startswith(("OpenBCI", "BrainFlow")) and np.any(counts > 250):
        gaps = counter_gaps(counts, round(np.nanmedian(np.diff(counts))))
    names = _names(table, columns)
    amplifier = label.startswith(("OpenBCI", "BrainFlow", "Muse"))
    kinds = [OTHER if uneven else guess_kind(name) for name in names]
    for row, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
        if amplifier and kind == EEG:
            data[row] *= 1e-6
        elif not uneven:
            data[row] *= VOLTS.get(table.units[column].casefold(), 1.0)
    events = _text_events(table, first, sfreq, hints.marker) if not uneven else []
    return Recording(
        label, sfreq, names, kinds, data.shape[1], in_memory(data), events, list(gaps), table.notes
    )


def _identify(table: Table) -> tuple[str, float | None]:
    """The format and the rate that it declares. Columns that it leaves unnamed get their names."""
    preamble, width = "\n".join(table.preamble), len(table.names)
    declared = _declared_rate(table, preamble)
    if "openbci" in preamble.casefold():
        if not any(map(timebase.is_time_name, table.names)):
            stated = re.search(r"number of channels\D+(\d+)", preamble, re.IGNORECASE)
            count = int(stated[1]) if stated else max(n for n in (0, 4, 8, 16) if n <= width - 1)
            names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
            names += [f"Aux {n}" for n in range(3)] + ["Timestamp"] * width
            table.names = names[:width]
        return "OpenBCI GUI text", declared
    if not any(table.names) and width >= 8 and 5e8 < table.values[-2, 0] < 5e9:
        count = _BRAINFLOW_EEG.get(width, width - 3)
        others = [f"Other {n}" for n in range(count + 1, width - 2)]
        table.names = ["Sample Index", *(f"EEG{n + 1}" for n in range(count)), *others]
        table.names += ["Timestamp", "Marker"]
        return "BrainFlow CSV", {24: 250.0, 15: 200.0}.get(width)
    listed = re.search(r"channels \(\d+/\d+\): (.*)", preamble, re.IGNORECASE)
    if listed:  # sigrok's header row, if any, gives kinds and not names
        names = [name.strip() for name in listed[1].split(",") if name.strip()]
        table.names = [*table.names[: max(0, width - len(names))], *names][:width]
        return "sigrok CSV", declared
    return "Muse CSV" if {squash(name) for name in table.names} >= _MUSE else "CSV", declared


def _declared_rate(table: Table, preamble: str) -> float | None:
    if rate := _RATE.search(preamble):
        number = rate[1].rstrip(",.").replace(",", ".")
        size = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[rate[2].casefold()]
        return float(number) * size if number.count(".") < 2 else None
    interval = _INTERVAL.search(preamble)
    if "increment" in preamble.casefold():  # Rigol: the last cell of the unit row
        interval = re.search(r"(\d[\d.]*e[-+]?\d+)\W*$", table.preamble[-1], re.IGNORECASE)
    if interval and interval[1].count(".") < 2 and float(interval[1]):
        return float(f"{1 / float(interval[1]):.9g}")
    return None


def _names(table: Table, columns: list[int]) -> list[str]:
    """Distinct names, with any unit moved from the name to `table.units`."""
    names: list[str] = []
    for number, column in enumerate(columns, 1):
        name = table.names[column] or f"ch{number}"
        if parts := _NAME_AND_UNIT.fullmatch(name):
            name, table.units[column] = parts.groups()
        names.append(f"{name} ({column + 1})" if name in names else name)
    return names


def _text_events(table: Table, first: int, sfreq: float, marker: str | None) -> list[Event]:
    """An event wherever a marker column of text starts to say something new."""
    events = []
    for column, cells in table.texts.items():
        name = table.names[column]
        if squash(name) == squash(marker or "\0") or re.search(
            "(?<!re)mark|event|label|annot|trial|class|stim", name, re.IGNORECASE
        ):
            for (row, text), before in zip(cells, [None, *cells], strict=False):
                if before != (row - 1, text):
                    events.append(Event((row - first) / sfreq, 0.0, text, name))
    return events
