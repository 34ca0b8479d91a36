"""A person's best frequency, by the area under an ROC curve (Zhu et al. 2011, section 3.1)."""

import random
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from flickerbox._errors import InputError
from flickerbox.daemon._calibration import Step
from flickerbox.decode._phase import maximum_contrast, peak_filter
from flickerbox.eeg._montage import Montage
from flickerbox.eeg._recording import Recording
from flickerbox.paradigm._paradigm import Paradigm
from flickerbox.paradigm._program import subset

FREQUENCIES = range(32, 41)

_INTERVAL_S, _INTERVALS = 4, 4


def paradigm_for(frequency: int) -> Paradigm:
    """The four-phase paradigm at one frequency."""
    return Paradigm.load(f"zhu-{frequency}hz")


def tuning_plan() -> list[Step]:
    """Four intervals of each frequency on the first LED, the frequencies in random order."""
    steps = []
    for frequency in random.sample(FREQUENCIES, len(FREQUENCIES)):
        first = subset(paradigm_for(frequency), [0])
        shown = replace(first, targets=(replace(first.targets[0], label=f"{frequency}Hz"),))
        steps += [Step(shown, 0, _INTERVAL_S, _INTERVAL_S)] * _INTERVALS
    return steps


def score_frequencies(
    recording: Recording, channels: Sequence[str], reference: str | None
) -> list[dict[str, float]]:
    """Each frequency's ROC area and energy ratio, the best first. The ratio settles a tie."""
    montage = Montage(recording.channels, recording.name, channels, reference)
    scores = []
    for frequency in FREQUENCIES:
        onsets = [event.onset for event in recording.events if event.label == f"{frequency}Hz"]
        if len(onsets) >= 2:
            scores.append(
                {"frequency_hz": frequency, **_score(recording, montage, frequency, onsets)}
            )
    if not scores:
        raise InputError(f"{recording.name} holds no frequency with two intervals. Run tune again.")
    return sorted(scores, key=lambda one: (-one["roc_area"], -one["energy_ratio"]))


def _score(
    recording: Recording, montage: Montage, frequency: int, onsets: list[float]
) -> dict[str, float]:
    """The filter comes from the first interval. Unlike in the paper, that one is not scored."""
    sfreq, second = recording.sfreq, round(recording.sfreq)
    length = _INTERVAL_S * second
    sos = signal.butter(2, frequency / 2, "high", fs=sfreq, output="sos")
    spans = []
    for onset in onsets:  # the break before, with the cue's second left out, then the flicker
        start = round(onset * sfreq)
        before = max(0, start - length - second)
        data = np.nan_to_num(montage.apply(recording.read(None, before, start + length)))
        data = np.pad(data, ((0, 0), (2 * length + second - data.shape[1], 0)), "edge")
        spans.append(np.asarray(signal.sosfilt(sos, data - data[:, :1])))
    weights = maximum_contrast(spans[0].T[None, -length:], frequency, sfreq)
    taps = peak_filter(frequency, sfreq)[0]
    narrow = np.array([signal.convolve(weights @ span, taps, "same") for span in spans[1:]])
    energy = np.mean(narrow.reshape(len(narrow), -1, second) ** 2, axis=2)
    dark, lit = energy[:, :_INTERVAL_S].ravel(), energy[:, -_INTERVAL_S:].ravel()
    area = roc_auc_score([0] * len(dark) + [1] * len(lit), np.concatenate([dark, lit]))
    return {"roc_area": float(area), "energy_ratio": float(lit.mean() / max(dark.mean(), 1e-300))}
