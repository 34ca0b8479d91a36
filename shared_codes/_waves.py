"""Smooth waveforms, in integers that fit the Pico's 31 bits. Squares are edges: see _schedule."""

TURN = 1 << 16  # one period
FULL = 1 << 15  # fully lit

_QUARTER = TURN // 4
_HALF_LIT = FULL // 2


def triangle(phase: int) -> int:
    """Half lit and rising at phase 0, like the sine."""
    return abs((phase - _QUARTER) % TURN - TURN // 2)


def sine(phase: int) -> int:
    """(1 + sin) / 2, within 0.02% of full scale."""
    x = triangle(phase) - _HALF_LIT
    size = abs(x)
    squared = size * size >> 14
    # A fifth-order fit of sin(pi x / 2) on [0, 1] that is exact at both ends.
    y = size * (25728 - (squared * (10518 - (squared * 1174 >> 14)) >> 14)) >> 14
    return _HALF_LIT + (y if x >= 0 else -y)


SHAPES = {"sine": sine, "triangle": triangle}
