"""Tables of events, as in BIDS: onset, duration, and a label in trial_type or value."""

import csv
import io
import math
from pathlib import Path

from flickerbox._errors import InputError
from flickerbox._files import read_text
from flickerbox.eeg._cells import NUMBER, Cells, uses_decimal_comma
from flickerbox.eeg._recording import Event, squash
from flickerbox.eeg._timebase import TIME_UNITS, UNIT_WORDS

_MOST_BYTES = 100_000_000
_LABEL_COLUMNS = ("trialtype", "value", "label")
_TIME_COLUMNS = ("onset", "duration")

_Row = tuple[int, dict[str, str]]  # its line's number, and its cells by column


def bids_events_file(path: Path) -> Path | None:
    """The events.tsv that BIDS puts beside a recording, if it is there."""
    stem, found, _ = path.name.rpartition("_eeg.")
    sidecar = path.with_name(f"{stem}_events.tsv")
    return sidecar if found and sidecar.is_file() else None


def read_events(path: Path) -> list[Event]:
    """An event for each label in each row. Times are seconds, unless a unit is stated."""
    rows, units = _rows(path)
    if rows and rows[0][1].get("onset") and _is_unit(rows[0][1]["onset"]):
        units = {name: rows[0][1].get(name) or units.get(name, "") for name in _TIME_COLUMNS}
        del rows[0]
    cells = Cells(uses_decimal_comma(row.get(n, "") for _, row in rows for n in _TIME_COLUMNS))
    onset_s, duration_s = (_unit_s(path, units.get(name, "")) for name in _TIME_COLUMNS)
    events = []
    for line, row in rows:
        onset, duration = (cells.parse(row.get(name, ""), NUMBER) for name in _TIME_COLUMNS)
        if onset is None or duration is None or not math.isfinite(onset) or math.isinf(duration):
            raise InputError(
                f"{path}, line {line}: onset and duration must be seconds. Correct them."
            )
        seconds = onset * onset_s, 0.0 if math.isnan(duration) else duration * duration_s
        for name in _LABEL_COLUMNS:
            if row.get(name, "") not in ("", "n/a"):
                events.append(Event(*seconds, row[name], f"{path.name} {name}"))
    return events


def _rows(path: Path) -> tuple[list[_Row], dict[str, str]]:
    """The filled rows below the header, which may follow titles, and the units that it gives."""
    lines = read_text(path, _MOST_BYTES).replace("\0", "").split("\n")
    for first, line in enumerate(lines):
        delimiter = max("\t;,", key=line.count)
        heads = [
            squash(cell).strip('"').replace("[", "(").partition("(")
            for cell in line.split(delimiter)
        ]
        names = [name for name, _, _ in heads]
        if "onset" in names and set(names) & set(_LABEL_COLUMNS):
            body = csv.reader(io.StringIO("\n".join(lines[first + 1 :])), delimiter=delimiter)
            rows = (
                (first + 1 + body.line_num, dict(zip(names, map(str.strip, row), strict=False)))
                for row in body
            )
            filled = [(number, row) for number, row in rows if any(row.values())]
            return filled, {name: unit for name, _, unit in heads}
    raise InputError(f"{path} needs a header with the columns onset, and trial_type or value.")


def _is_unit(cell: str) -> bool:
    return cell.casefold().strip("[]()-") in ("", *UNIT_WORDS)


def _unit_s(path: Path, text: str) -> float:
    if not _is_unit(text):
        raise InputError(f"{path} gives times in {text.strip('])')!r}. Convert them to seconds.")
    return TIME_UNITS[UNIT_WORDS.get(text.casefold().strip("[]()-"), "s")]
