"""Figures that bear on photosensitive seizures (Fisher et al. 2005). None makes a stimulus safe."""

from dataclasses import dataclass

import numpy as np

from flickerbox.paradigm._light import bits, edges, spectrum
from flickerbox.paradigm._paradigm import Paradigm, Target
from flickerbox.paradigm._program import period

_WORST_BAND_HZ = (15, 25)


@dataclass(frozen=True)
class Risk:
    """The range of flash rates, and the worst target's share of modulation power in 15 to 25 Hz."""

    flashes_hz: tuple[float, float]
    share_15_to_25_hz: float
    saturated_red: bool

    def __str__(self) -> str:
        slowest, fastest = (f"{rate:.3g}" for rate in self.flashes_hz)
        rate = slowest if slowest == fastest else f"{slowest} to {fastest}"
        red = (
            "uses saturated red, which adds risk" if self.saturated_red else "has no saturated red"
        )
        return (
            f"It flashes {rate} times a second, has up to {self.share_15_to_25_hz:.0%} of its"
            f" power in 15 to 25 Hz, and {red}.\nFlicker from 1 to 65 Hz can provoke seizures,"
            " 15 to 25 Hz most of all. Nobody who may be photosensitive should see it."
        )


def assess(*paradigms: Paradigm) -> Risk:
    """The figures for one paradigm, or for several that are shown in turn."""
    pairs = [(paradigm, target) for paradigm in paradigms for target in paradigm.targets]
    rates = [float(edges(*pair)[1].sum() / float(period(*pair))) for pair in pairs]
    red = any("red" in paradigm.colours for paradigm in paradigms)
    return Risk((min(rates), max(rates)), max(_share(*pair) for pair in pairs), red)


def _share(paradigm: Paradigm, target: Target) -> float:
    frequencies, amplitudes = spectrum(paradigm, target, _WORST_BAND_HZ[1])
    power = np.sum(np.abs(amplitudes[frequencies >= _WORST_BAND_HZ[0] - 1e-9]) ** 2) / 2
    if target.code:
        return float(power / bits(target).var())
    variances = {"square": target.duty * (1 - target.duty), "sine": 1 / 8, "triangle": 1 / 12}
    return float(power / variances[target.waveform])
