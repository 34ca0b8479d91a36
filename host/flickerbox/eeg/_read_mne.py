"""Recordings that MNE reads: EDF, BDF, GDF, BrainVision, FIF and the rest."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from flickerbox._errors import InputError
from flickerbox.eeg._read_trials import from_trials
from flickerbox.eeg._recorder import GAP, SESSION_VERSION
from flickerbox.eeg._recording import EEG, OTHER, STIM, Event, Hints, Recording, guess_kind

_FORMATS = {".vhdr": "BrainVision", ".gz": "FIF"}
_SEAMS = ("edge", "bad boundary", "boundary", "bad_acq_skip", "new segment", GAP.casefold())
_TRIGGER_BITS = 0xFFFF  # above these, BioSemi's Status channel holds flags


def read_with_mne(path: Path, hints: Hints) -> Recording:
    """A recording, or a file of epochs."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        if ".fif" in path.name.lower() and mne.what(path) == "epochs":
            return _from_epochs(mne.read_epochs(path))
        recording = _from_raw(mne.io.read_raw(path), path)
    notes = (" ".join(str(one.message).split()) for one in caught)
    recording.notes += [note for note in notes if "naming conventions" not in note]
    return recording


def _kinds(instance: Any) -> list[str]:
    kinds = []
    for name, kind in zip(instance.ch_names, instance.get_channel_types(), strict=True):
        guess = guess_kind(name)
        if kind == "eeg" and name not in instance.info["bads"]:
            kinds.append(guess)
        else:
            kinds.append(STIM if STIM in (kind, guess) else OTHER)
    return kinds if EEG in kinds else [guess_kind(name) for name in instance.ch_names]


def _from_raw(raw: Any, path: Path) -> Recording:
    suffix, sfreq, kinds = path.suffix.lower(), float(raw.info["sfreq"]), _kinds(raw)
    masked = [row for row, kind in enumerate(kinds) if kind == STIM and suffix == ".bdf"]

    def fetch(picks: Sequence[int], start: int, stop: int) -> NDArray:
        data = raw.get_data(picks, start, stop, verbose="error")
        for row, pick in enumerate(picks):
            if pick in masked:
                data[row] = data[row].astype(np.int64) & _TRIGGER_BITS
        return data

    label = _FORMATS.get(suffix, suffix[1:].upper())
    recording = Recording(label, sfreq, list(raw.ch_names), kinds, int(raw.n_times), fetch)
    notes = raw.annotations
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        onset, text = float(onset - raw.first_time), str(text)
        if suffix == ".vhdr":
            text = text.removeprefix("Comment/")
        if not text.casefold().startswith(_SEAMS):
            recording.events.append(Event(onset, float(duration), text))
        elif round(onset * sfreq) > 0:
            recording.gaps.append(round(onset * sfreq))
    if suffix == ".vhdr":
        recording.session = _session(path.with_suffix(".json"))
    return recording


def _session(path: Path) -> dict[str, Any]:
    """What the recorder wrote beside its recording, if this file is that."""
    try:
        session = json.loads(path.read_bytes())
        version = session["flickerbox_recording"]
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if version != SESSION_VERSION:
        raise InputError(f"it was recorded in format {version}. Upgrade flickerbox to read it.")
    return session


def _from_epochs(epochs: Any) -> Recording:
    names = {code: name for name, code in epochs.event_id.items()}
    labels = [names[code] for code in epochs.events[:, 2]]
    recording = from_trials(
        "FIF epochs", epochs.get_data(), labels, float(epochs.info["sfreq"]), float(epochs.tmin)
    )
    recording.channels, recording.kinds = list(epochs.ch_names), _kinds(epochs)
    return recording
