"""Finds pulses in a channel whose levels, noise and polarity are not known beforehand."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LONGEST_PULSE_S = 0.16  # of a board's; anything longer is a gate, and always starts a trial

_LEARN_S = 0.04
_MEMORY_S = 0.5
_NOISE_FACTOR = 12
_RISE_S = 0.012  # an edge has reached its height by then
_STUCK_S = 15.0


@dataclass(frozen=True)
class Pulse:
    """In samples. The width is infinite for a gate."""

    rise: float
    width: float


class PulseFinder:
    """Finds pulses at any levels, learning the idle level and the noise as it goes.

    `polarity` is 1 or -1, or 0 to take it from the first pulse.
    """

    def __init__(self, sfreq: float, polarity: int) -> None:
        self.polarity = polarity
        self._fixed = bool(polarity)
        self._sfreq = sfreq
        self._height = 0.0
        self._heights: deque[float] = deque(maxlen=4)
        self.restart()

    def restart(self) -> None:
        """Forget the past samples, but not what pulses look like."""
        self._idle: deque[float] = deque(maxlen=max(4, round(_MEMORY_S * self._sfreq)))
        self._level = self._bar = 0.0
        self._idle_for = 0
        self._edge: list[float] = []
        self._start = self._sign = 0
        self._peak = 0.0
        self._rise: float | None = None
        self._told = False

    def feed(self, samples: NDArray, first: int) -> list[Pulse]:
        """The pulses whose width these samples settle."""
        pulses: list[Pulse] = []
        for index, value in enumerate(samples.tolist(), first):
            if self._sign:
                self._follow(index, value, pulses)
            elif self._idle and abs(value - self._level) > self._bar:
                self._leave_idle(index, value)
            else:
                self._idle.append(value)
                self._idle_for += 1
                if self._idle_for <= 4 or self._idle_for % 16 == 0:
                    self._learn()
        return pulses

    def _learn(self) -> None:
        idle = np.array(self._idle)
        self._level = float(idle.mean())
        self._bar = max(
            _NOISE_FACTOR * float(idle.std()), 0.15 * self._height, 1e-6 * abs(self._level)
        )

    def _leave_idle(self, index: int, value: float) -> None:
        sign = 1 if value > self._level else -1
        # Before the noise is known, only a clean step from one exact level to another counts.
        young = len(self._idle) < max(4, _LEARN_S * self._sfreq) and not self._height
        settled = self._idle_for > LONGEST_PULSE_S * self._sfreq
        if young and (self._bar > 1e-6 * abs(self._level) or len(self._idle) < 4):
            self._idle.append(value)
            self._learn()
        elif sign == self.polarity or (
            not self._fixed and (sign > 0 or (settled and not self.polarity))
        ):
            self._sign, self._start = sign, index
            self._edge = [sign * (self._idle[-1] - self._level), sign * (value - self._level)]
        else:  # the stream began inside a pulse, or the idle level has moved
            self._idle.clear()
            self._idle.append(value)
            self._idle_for = 0
            self._learn()

    def _follow(self, index: int, value: float, pulses: list[Pulse]) -> None:
        size = self._sign * (value - self._level)
        if self._rise is None:
            self._peak = max(self._edge)
            if size > self._peak / 2 and len(self._edge) <= max(2, _RISE_S * self._sfreq):
                self._edge.append(size)
                return
            if not self._place_edge():
                self._sign = 0
                return
        assert self._rise is not None
        if size < self._peak / 2:
            if not self._told:
                pulses.append(Pulse(self._rise, index - self._rise))
            self._sign, self._rise, self._told = 0, None, False
        elif not self._told and index - self._rise > LONGEST_PULSE_S * self._sfreq:
            self._told = True
            pulses.append(Pulse(self._rise, math.inf))
        elif index - self._rise > _STUCK_S * self._sfreq and not self._fixed:
            self.polarity, self._height = 0, 0.0  # that was no pulse: it is the idle level
            self.restart()

    def _place_edge(self) -> bool:
        noisy = max(self._idle) > min(self._idle)
        half = self._peak / 2
        above = [at for at, size in enumerate(self._edge) if size >= half]
        if noisy and (len(above) < 2 or self._peak < 1.5 * self._bar):
            return False  # a spike
        at = max(above[0], 1)
        before, after = self._edge[at - 1 : at + 1]
        self._rise = self._start + at - 2 + (half - before) / max(after - before, half)
        if not noisy and before == 0 and after == self._peak:
            self._rise += 0.5  # a digital edge counts from its first sample, as annotations do
        self.polarity = self._sign
        self._heights.append(self._peak if noisy else 0.0)  # a digital channel's codes differ
        self._height = min(self._heights)
        return True
