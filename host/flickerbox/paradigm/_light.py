"""The ideal light of a target, for decoders' references and the verifier's expectations."""

import numpy as np
from numpy.typing import NDArray

from flickerbox.paradigm._paradigm import Paradigm, Target
from flickerbox.paradigm._program import period
from shared_codes.codes import shift

_NUDGE = 1e-9  # a time that lies on an edge, but for rounding, belongs after it


def bits(target: Target) -> NDArray:
    """A target's code as it is shown, shift included."""
    text = shift(target.code or "", int(target.shift))
    return np.frombuffer(text.encode(), np.uint8) - ord("0")


def lag(first: Target, second: Target) -> float | None:
    """How far the second lags the first, in periods, or None if it is not a shift of it."""
    if first.code and second.code and len(first.code) == len(second.code):
        found = (2 * shift(second.code, int(second.shift))).find(
            shift(first.code, int(first.shift))
        )
        return found / len(first.code) if found >= 0 else None
    shapes = [(one.frequency, one.waveform, one.duty) for one in (first, second)]
    return (
        (first.phase - second.phase) / 360 % 1
        if first.frequency and shapes[0] == shapes[1]
        else None
    )


def wave(waveform: str, turns: NDArray, duty: float = 0.5) -> NDArray:
    """A waveform's level from 0 to 1, at phases given in periods."""
    if waveform == "sine":
        return 0.5 + 0.5 * np.sin(2 * np.pi * turns)
    if waveform == "triangle":
        return np.abs(2 * ((turns - 0.25) % 1) - 1)
    return ((turns + _NUDGE) % 1 < duty).astype(float)


def level(paradigm: Paradigm, target: Target, seconds: NDArray) -> NDArray:
    """A target's level from 0 to 1 at these times from onset, as if it had always been running."""
    turns = seconds / float(period(paradigm, target))
    if target.code:
        frames = np.floor(turns * len(target.code) + _NUDGE).astype(np.int64)
        return bits(target)[frames % len(target.code)].astype(float)
    return wave(target.waveform, turns + target.phase / 360, target.duty)


def edges(paradigm: Paradigm, target: Target) -> tuple[NDArray, NDArray]:
    """When, in its first period, a target crosses half its level, and whether it is rising."""
    if target.code:
        shown = bits(target)
        changes = np.flatnonzero(shown != np.roll(shown, 1))
        turns, rising = changes / len(shown), shown[changes] == 1
    else:
        turns = (np.array([0.0, target.duty]) - target.phase / 360) % 1
        rising = np.array([True, False])
    order = np.argsort(turns)
    return turns[order] * float(period(paradigm, target)), rising[order]


def spectrum(paradigm: Paradigm, target: Target, top_hz: float) -> tuple[NDArray, NDArray]:
    """Frequencies up to `top_hz`, and complex amplitudes: level = mean + Re Σ a exp(2πift)."""
    seconds = float(period(paradigm, target))
    harmonics = np.arange(1, int(top_hz * seconds + _NUDGE) + 1)
    if target.code:
        count = len(target.code)
        held = np.sinc(harmonics / count) * np.exp(-1j * np.pi * harmonics / count)
        return harmonics / seconds, 2 / count * np.fft.fft(bits(target))[harmonics % count] * held
    if target.waveform == "square":
        width = target.duty * harmonics
        amplitudes = 2 * target.duty * np.sinc(width) * np.exp(-1j * np.pi * width)
    elif target.waveform == "sine":
        amplitudes = -0.5j * (harmonics == 1)
    else:
        amplitudes = -4j * np.sin(np.pi * harmonics / 2) / (np.pi * harmonics) ** 2
    return harmonics / seconds, amplitudes * np.exp(2j * np.pi * harmonics * target.phase / 360)
