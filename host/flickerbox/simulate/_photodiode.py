"""The board's photodiode: LEDs at several distances, room light, a slow sensor and noise."""

import heapq
import math
import random

from flickerbox.simulate._wiring import TRIGGER

_COLOUR_GAIN = {"red": 0.9, "green": 1.0, "blue": 0.55}
_NEAREST = 0.13  # of the ADC's range, for one colour of the first LED
_ROOM, _HUM, _HUM_HZ, _NOISE = 0.08, 0.002, 100.0, 0.0005
_SENSOR_S = 200e-6 / math.log(9)  # rises from 10% to 90% in 200 µs
_TRIGGER_S = 100e-6  # the RC in the trigger's loop-back, which lets its edge be placed


def gain(wire: str) -> float:
    """A wire's share of the ADC's range. The sensor sits at the start of the row of LEDs."""
    led, colour = wire[1:].split("_")
    return _NEAREST * _COLOUR_GAIN[colour] / (1 + 0.4 * min(int(led), 8))


class _Lag:
    """A first-order lag, driven by steps that may arrive out of order but never late."""

    def __init__(self, time_constant_s: float) -> None:
        self._time_constant_s = time_constant_s
        self._steps: list[tuple[float, float]] = []
        self._then = self._input = self._output = 0.0

    def step(self, seconds: float, size: float) -> None:
        heapq.heappush(self._steps, (seconds, size))

    def read(self, seconds: float) -> float:
        while self._steps and self._steps[0][0] <= seconds:
            when, size = heapq.heappop(self._steps)
            self._settle(when)
            self._input += size
        self._settle(seconds)
        return self._output

    def _settle(self, seconds: float) -> None:
        decay = math.exp(min(0.0, self._then - seconds) / self._time_constant_s)
        self._then, self._output = seconds, self._input + (self._output - self._input) * decay


class AnalogInputs:
    """What the ADC sees: the photodiode on input 0, and the trigger looped back to input 1."""

    def __init__(self) -> None:
        self.photodiode_connected = True
        self._light, self._trigger = _Lag(_SENSOR_S), _Lag(_TRIGGER_S)
        self._gains: dict[str, float] = {}
        self._random = random.Random(0)

    def change(self, seconds: float, wire: str, lit: bool) -> None:
        """A wire changes at a time that is not in the past."""
        sign = 1 if lit else -1
        if wire == TRIGGER:
            self._trigger.step(seconds, 0.8 * sign)
        else:
            self._light.step(seconds, sign * (self._gains.get(wire) or self._learn(wire)))

    def settle(self, seconds: float) -> None:
        """Let go of the past, for when the ADC is not running."""
        self._light.read(seconds)
        self._trigger.read(seconds)

    def read(self, seconds: float, number: int) -> float:
        """One input, as a share of full scale."""
        noise = self._random.gauss(0, _NOISE)
        if number == 1:
            return 0.1 + self._trigger.read(seconds) + noise
        if number or not self.photodiode_connected:
            return 0.01 + noise
        room = _ROOM + _HUM * math.sin(2 * math.pi * _HUM_HZ * seconds)
        return room + self._light.read(seconds) + noise

    def _learn(self, wire: str) -> float:
        self._gains[wire] = gain(wire)
        return self._gains[wire]
