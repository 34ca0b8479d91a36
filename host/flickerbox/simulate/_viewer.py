"""A made-up person: a visual response to the LED looked at, under ordinary background EEG.

It shows that the parts work together. It says nothing about accuracy on real people.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

CHANNELS = ("O1", "Oz", "O2", "PO7", "PO3", "POz", "PO4", "PO8")

_PATTERNS = np.array(
    [[0.8, 1.0, 0.8, 0.3, 0.5, 0.6, 0.5, 0.3], [0.3, -0.2, 0.3, 0.7, 0.2, -0.3, 0.2, 0.7]]
)
_PERIPHERY = 0.03  # how much the other LEDs are seen, all together
_ONE_OVER_F = ([0.049922, -0.095993, 0.050613, -0.004409], [1, -2.494956, 2.017266, -0.522189])
_BLINK_EVERY_S, _BLINK_S = 6.0, 0.25
_MAINS_HZ = 50.0


class _Filter:
    """`lfilter` with its state carried from chunk to chunk."""

    def __init__(self, b: NDArray | list[float], a: NDArray | list[float], rows: int) -> None:
        self._b, self._a = b, a
        self._state = np.zeros((rows, max(len(b), len(a)) - 1))

    def __call__(self, x: NDArray) -> NDArray:
        y, self._state = signal.lfilter(self._b, self._a, x, zi=self._state)
        return y


class Viewer:
    """`gaze` is the LED looked at, or None. The response above 30 Hz peaks at `best_hz`."""

    def __init__(
        self, rate: float, seed: int = 0, best_hz: float = 39.0, gain: float = 1.0
    ) -> None:
        self.gaze: int | None = None
        self._rate = rate
        self._random = np.random.default_rng(seed)
        random = np.random.default_rng(1)  # the head is the same whatever the seed
        t = np.arange(round(0.3 * rate)) / rate

        def peak(at: float, width: float) -> NDArray:
            return np.exp(-0.5 * ((t - at) / width) ** 2)

        ringing = 0.12 * peak(0.13, 0.04) * np.cos(2 * np.pi * best_hz * (t - 0.13))
        transient = -0.7 * peak(0.072, 0.007) + peak(0.1, 0.01) - 0.42 * peak(0.135, 0.012)
        scale = gain * 350e-6 / rate
        self._linear = _Filter(scale * (transient + ringing), [1.0], 1)
        self._to_onsets = _Filter(scale * (peak(0.09, 0.008) - 0.5 * peak(0.125, 0.016)), [1.0], 1)
        self._adapted = _Filter([1 / (0.02 * rate)], [1, 1 / (0.02 * rate) - 1], 1)
        sources = len(CHANNELS) + 4
        self._pink = _Filter(*_ONE_OVER_F, sources)
        self._alpha = _Filter(*signal.iirpeak(10.2, 5, fs=rate), 1)
        self._mixing = 0.6 + 0.4 * random.normal(size=(len(CHANNELS), sources))
        self._mains = random.uniform(5e-6, 20e-6, (len(CHANNELS), 1))
        self._blink = _Filter(120e-6 * np.hanning(round(_BLINK_S * rate)), [1.0], 1)
        self._count = 0

    def watch(self, luminance: NDArray) -> NDArray:
        """Volts at the scalp, as (channels, samples), for (LEDs, samples) of light."""
        count, random = luminance.shape[1], self._random
        seen = _PERIPHERY * luminance.mean(axis=0, keepdims=True)
        if self.gaze is not None:
            seen = seen + luminance[self.gaze]
        onsets = np.maximum(seen - self._adapted(seen), 0)
        evoked = _PATTERNS.T @ np.vstack([self._linear(seen), self._to_onsets(onsets)])
        white = random.normal(size=(count, self._mixing.shape[1] + 1 + len(CHANNELS))).T
        density = np.sqrt(self._rate / 1000)
        background = 30e-6 * self._mixing @ self._pink(white[: self._mixing.shape[1]])
        alpha = (
            40e-6
            * density
            * _PATTERNS[0][:, None]
            * self._alpha(white[None, self._mixing.shape[1]])
        )
        sensors = 3e-6 * density * white[-len(CHANNELS) :]
        seconds = (self._count + np.arange(count)) / self._rate
        self._count += count
        blinks = self._blink(random.random((1, count)) < 1 / (_BLINK_EVERY_S * self._rate))
        mains = self._mains * np.sin(2 * np.pi * _MAINS_HZ * seconds)
        return evoked + background + alpha + sensors + mains + 0.3 * blinks
