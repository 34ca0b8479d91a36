"""From a paradigm to the integers that a board is sent."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from flickerbox.paradigm._paradigm import COLOURS, Paradigm, Target
from shared_codes._program import DIRECT_LEDS, UNITS, Program, Signal
from shared_codes.codes import shift

# The trigger needs room for its pulses. For waves, a second also keeps whole frequencies exact.
_SHORTEST_CODE_CYCLE = Fraction(1, 5)
_SHORTEST_WAVE_CYCLE = Fraction(1)


def _exact(value: float) -> Fraction:
    """The simplest fraction within 0.1 ppm, so that 0.2 is 1/5 and 8.5714286 is 60/7."""
    precise = Fraction(float(value))
    for digits in range(13):
        simple = precise.limit_denominator(10**digits)
        if abs(simple - precise) <= precise / 10**7:
            return simple
    return precise


def period(paradigm: Paradigm, target: Target) -> Fraction:
    """Seconds after which one target repeats."""
    if target.code:
        return len(target.code) / _exact(paradigm.frame_rate or 0)
    return 1 / _exact(target.frequency or 0)


def cycle(paradigm: Paradigm) -> Fraction:
    """Seconds between trigger pulses: a span after which all the targets repeat together."""
    periods = {period(paradigm, target) for target in paradigm.targets}
    common = Fraction(
        math.lcm(*(one.numerator for one in periods)),
        math.gcd(*(one.denominator for one in periods)),
    )
    coded = any(target.code for target in paradigm.targets)
    return common * math.ceil((_SHORTEST_CODE_CYCLE if coded else _SHORTEST_WAVE_CYCLE) / common)


def all_codes(paradigm: Paradigm) -> bool:
    """Whether every target is a code."""
    return all(target.code for target in paradigm.targets)


def all_waves(paradigm: Paradigm) -> bool:
    """Whether every target has a frequency."""
    return not any(target.code for target in paradigm.targets)


def differ_in_frequency(paradigm: Paradigm) -> bool:
    """Whether every target has a frequency of its own, so that no timing is needed to tell it."""
    frequencies = {target.frequency for target in paradigm.targets} - {None}
    return len(frequencies) == len(paradigm.targets)


def subset(paradigm: Paradigm, indices: Sequence[int]) -> Paradigm:
    """The paradigm with only these targets, in this order."""
    if list(indices) == list(range(len(paradigm.targets))):
        return paradigm
    return replace(paradigm, targets=tuple(paradigm.targets[i] for i in indices), border=())


def pages(paradigm: Paradigm) -> list[list[int]]:
    """The groups of targets that a board shows together.

    Any number of codes go on the chain of shift registers. Waves are shown four at a time.
    """
    indices = list(range(len(paradigm.targets)))
    if all_codes(paradigm):
        return [indices]
    return [indices[start : start + DIRECT_LEDS] for start in indices[::DIRECT_LEDS]]


def to_program(paradigm: Paradigm, trim_ppm: int = 0) -> Program:
    """The paradigm for a board whose clock runs `trim_ppm` fast."""
    seconds = cycle(paradigm)
    signals = []
    for target in paradigm.targets:
        repeats = int(seconds / period(paradigm, target))
        if target.code:
            signals.append(Signal("code", repeats, code=shift(target.code, int(target.shift))))
        else:
            phase = round(target.phase / 360 * UNITS) % UNITS
            signals.append(Signal(target.waveform, repeats, phase, round(target.duty * UNITS)))
    seconds *= 1 + Fraction(trim_ppm, 10**6)
    high, low = (COLOURS[name] for name in paradigm.colours)
    copies = [paradigm.labels.index(label) for label in paradigm.border]
    return Program((seconds.numerator, seconds.denominator), (high, low), signals, copies)
