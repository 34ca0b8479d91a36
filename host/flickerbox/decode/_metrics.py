"""Figures of merit."""

import math

import numpy as np
from numpy.typing import NDArray


def itr(accuracy: float, classes: int, seconds: float) -> float:
    """Wolpaw's information transfer rate, in bits a minute; 0 at or below chance."""
    if accuracy <= 1 / classes:
        return 0.0
    bits = math.log2(classes) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (classes - 1))
    return bits * 60 / seconds


def spectral_snr(x: NDArray, sfreq: float, frequency: float, reach_hz: float = 1.0) -> NDArray:
    """Xiao et al. 2021: the amplitude at a frequency over the mean of its neighbours in a 2 Hz range.

    `x` has samples along its last axis. The neighbours lie whole bins away, at least one a side.
    """
    samples = x.shape[-1]
    bins = max(1, int(reach_hz * samples / sfreq + 1e-9))
    frequencies = frequency + np.arange(-bins, bins + 1) * sfreq / samples
    waves = np.exp(-2j * np.pi * np.arange(samples)[:, None] * frequencies / sfreq)
    amplitudes = np.abs((x - x.mean(axis=-1, keepdims=True)) @ waves)
    around = np.delete(amplitudes, bins, axis=-1).mean(axis=-1)
    return amplitudes[..., bins] / np.maximum(around, np.finfo(float).tiny)
