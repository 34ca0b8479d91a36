"""Cuts a trial out of the stream as it arrives, resampled to stimulus time."""

import math

from numpy.typing import NDArray

from flickerbox.sync._clock import Clock
from flickerbox.sync._history import REACH, History

_GRACE_S = 0.05  # a screen's trial may end a frame or two early


class Cutter:
    """`samples` at `sfreq`, from `tmin` seconds after the stimulus time `begins`."""

    def __init__(
        self, clock: Clock, begins: float, tmin: float, sfreq: float, samples: int
    ) -> None:
        self.clock = clock
        self.begins = begins
        self.onset = clock.onset if begins == 0 else clock.position(begins)
        self.taken = 0
        self._first_s = begins + tmin
        self._sfreq = sfreq
        self._samples = samples

    @property
    def complete(self) -> bool:
        """Whether every sample has been taken."""
        return self.taken == self._samples

    @property
    def broken(self) -> bool:
        """Whether it has run, or would next run, past the time up to which the clock holds."""
        return self._first_s + self.taken / self._sfreq > self.clock.end + _GRACE_S

    def take(self, history: History, *, last: bool = False) -> NDArray | None:
        """The samples that have become available. With `last`, no more of the stream will come."""
        first = self.clock.position(self._first_s + self.taken / self._sfreq)
        step = self.clock.rate / self._sfreq
        on_samples = step == 1 and abs(first - round(first)) < 1e-4
        limit = history.stop - 1 + (0.51 if last else 1e-4 if on_samples else -REACH)
        count = min(self._samples - self.taken, math.floor((limit - first) / step) + 1)
        if self.clock.end < math.inf:
            allowed = (max(self.clock.end, -1e6) + _GRACE_S - self._first_s) * self._sfreq
            count = min(count, math.floor(allowed) + 1 - self.taken)
        if count <= 0 or history.start == history.stop:
            return None
        self.taken += count
        return history.interpolate(first, step, count)
