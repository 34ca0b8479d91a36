"""The one reader of recordings, whatever their format."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from flickerbox._errors import InputError
from flickerbox._files import require_file
from flickerbox.eeg import _recording as base
from flickerbox.eeg._read_events import bids_events_file, read_events
from flickerbox.eeg._recording import Event, Hints, Recording
from flickerbox.eeg._timebase import TIME_UNITS

_MNE_SUFFIXES = (".edf", ".bdf", ".gdf", ".vhdr", ".fif", ".fif.gz", ".set", ".cnt", ".mff")
_MNE_SUFFIXES += (".cdt", ".nxe", ".data", ".lay", ".ahdr", ".mefd", ".ns3", ".nedf", ".eeg")
_MOST_CODES = 1000


def read_recording(path: Path, hints: Hints | None = None) -> Recording:
    """Read a file. Whatever is wrong with it comes as an InputError that names it."""
    hints = hints or Hints()
    if hints.time_unit not in (None, *TIME_UNITS):
        raise InputError(f"--time-unit must be one of {', '.join(TIME_UNITS)}.")
    if hints.sfreq is not None and not 0 < hints.sfreq < np.inf:
        raise InputError(
            f"--sfreq must be a positive number of samples a second, not {hints.sfreq}."
        )
    if path.suffix.lower() in (".eeg", ".vmrk", ".json") and path.with_suffix(".vhdr").is_file():
        path = path.with_suffix(".vhdr")
    reader, most_bytes = _reader(path.name.lower())
    if path.suffix.lower() != ".mff":  # which is a folder
        require_file(path, most_bytes)
    try:
        recording = reader(path, hints)
        recording.name = str(path)
        _check(recording, hints)
        recording.events += _marker_events(recording, hints.marker)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # the libraries raise every kind of error on a damaged file
        raise InputError(
            f"{path} cannot be read ({type(error).__name__}: {str(error)[:200]}). It may be cut"
            " short, or not in the format that its name shows. Export or copy it again."
        ) from error
    sidecar = hints.events_file or bids_events_file(path)
    if sidecar:
        recording.events = read_events(sidecar) + recording.events
    recording.gaps = sorted({int(gap) for gap in recording.gaps if 0 < gap < recording.n_samples})
    return recording


def _reader(name: str) -> tuple[Callable[[Path, Hints], Recording], int]:
    if name.endswith(_MNE_SUFFIXES):
        from flickerbox.eeg._read_mne import read_with_mne

        return read_with_mne, base.MAX_FILE_BYTES
    if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
        from flickerbox.eeg._read_xdf import read_xdf

        return read_xdf, base.MAX_TEXT_BYTES
    if name.endswith(".npz"):
        from flickerbox.eeg._read_trials import read_npz

        return read_npz, base.MAX_TEXT_BYTES
    from flickerbox.eeg._read_text import read_text

    return read_text, base.MAX_TEXT_BYTES


def _check(recording: Recording, hints: Hints) -> None:
    if not recording.n_samples or not recording.channels:
        raise InputError("it holds no signal: it has no samples.")
    if len(recording.channels) > base.MAX_COLUMNS:
        raise InputError(
            f"it has {len(recording.channels)} channels; the limit is {base.MAX_COLUMNS}."
        )
    if not 0 < recording.sfreq < np.inf:
        raise InputError(f"it gives the sampling rate {recording.sfreq}. Give --sfreq.")
    if hints.sfreq and not np.isclose(hints.sfreq, recording.sfreq):
        raise InputError(f"it states its own rate, {recording.sfreq:g} Hz. Leave out --sfreq.")
    recording.read(start=recording.n_samples - 1)  # a file that is cut short fails here


def _marker_events(recording: Recording, marker: str | None) -> list[Event]:
    """Events from the stimulus channels, or from the channel that the user names."""
    rows = [row for row, kind in enumerate(recording.kinds) if kind == base.STIM]
    if marker and not any(
        base.squash(one.origin) == base.squash(marker) for one in recording.events
    ):
        rows = [base.find_channel(marker, recording.channels, "it")]
        recording.kinds[rows[0]] = base.STIM
    events = []
    for row in [] if recording.session or recording.tmin is not None else rows:
        values = np.nan_to_num(recording.read([row])[0])
        if np.any(values % 1) or len(np.unique(values)) > _MOST_CODES:
            continue  # an analog trigger has no codes
        codes = values.astype(np.int64)
        if codes.min() > 0:  # open pins read high
            codes &= ~np.bitwise_and.reduce(codes)
        events += base.changes_to_events(codes, recording.sfreq, recording.channels[row])
    return events
