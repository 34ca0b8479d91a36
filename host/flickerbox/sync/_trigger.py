"""Stimulus time from pulses on a trigger channel."""

import math

import numpy as np
from numpy.typing import NDArray

from flickerbox.sync._clock import Clock, Sync
from flickerbox.sync._pulses import LONGEST_PULSE_S, Pulse, PulseFinder

_CYCLE_WIDTH = 0.6  # of the width of the pulse that began the trial
_MISSING_CYCLES = 2.5
_EDGE_DOUBT = 0.3  # samples: an edge lies anywhere between two


class TriggerSync(Sync):
    """A pulse starts a trial unless it is clearly narrower than the one that began the last.

    Narrow pulses mark cycles of `cycle_s`, and refine the clock. One may be lost. `continuous`
    flicker may be joined at any pulse, since each marks the same place in the stimulus.
    """

    def __init__(
        self, sfreq: float, cycle_s: float, polarity: int, mask: int | None, *, continuous: bool
    ) -> None:
        super().__init__(sfreq)
        self._finder = PulseFinder(sfreq, polarity)
        self._cycle_s = cycle_s
        self._mask = mask
        self._continuous = continuous
        self._start_width = 0.0
        self._last_s = 0.0

    def feed(self, samples: NDArray, first: int) -> list[Clock]:
        if self._mask is not None:
            samples = np.rint(samples).astype(np.int64) & self._mask
        begun = [self._on_pulse(pulse) for pulse in self._finder.feed(samples, first)]
        clock = self.clock
        if clock and (clock.measurements or self._continuous) and self._start_width < math.inf:
            overdue = self._last_s + _MISSING_CYCLES * self._cycle_s
            if clock.seconds(first) > overdue + LONGEST_PULSE_S:
                self._lose(overdue)
        return [clock for clock in begun if clock]

    def interrupt(self) -> None:
        super().interrupt()
        self._finder.restart()

    def _on_pulse(self, pulse: Pulse) -> Clock | None:
        # Whole samples make short pulses differ in width by one without meaning it.
        widest = min(_CYCLE_WIDTH * self._start_width, self._start_width - 1.5)
        narrow = pulse.width < widest < math.inf
        if self.clock and (narrow or self._continuous):
            seconds = round(self.clock.seconds(pulse.rise) / self._cycle_s) * self._cycle_s
            fresh = seconds > self._last_s
            if fresh and self.clock.measure(seconds, pulse.rise, _EDGE_DOUBT, slack=0.6):
                self._last_s = seconds
                return None
            self._slip(self._last_s)
        if narrow and not self._continuous:
            return None
        self._start_width = self._start_width if narrow else pulse.width
        self._last_s = 0.0
        return self._begin(pulse.rise, _EDGE_DOUBT)
