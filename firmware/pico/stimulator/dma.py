"""DMA channels that loop without the processor."""

import rp2
from machine import mem32

_BASE = 0x50000000
_ABORT = _BASE + 0x444
_READ, _WRITE, _COUNT, _CTRL, _COUNT_AND_GO, _READ_AND_GO = 0x00, 0x04, 0x08, 0x10, 0x1C, 0x3C
_ENABLED_AND_QUIET = 1 | 1 << 21
_BUSY = 1 << 24

UNPACED = 0x3F
HALF_WORDS = 1 << 2
WORDS = 2 << 2
STEP_READ = 1 << 4
STEP_WRITE = 1 << 5
RING_ON_WRITE = 1 << 10


def ring(size: int) -> int:
    """The mode bits that wrap an address every `size` bytes, a power of two."""
    bits = 0
    while 1 << bits < size:
        bits += 1
    return bits << 6


class Channels:
    """A set of claimed channels that stop together."""

    def __init__(self) -> None:
        self._claims = []

    def claim(self) -> int:
        """Claim one more channel, and return its number."""
        claim = rp2.DMA()
        self._claims.append(claim)
        return claim.channel  # pyright: ignore[reportAttributeAccessIssue]

    def loop(self, first: int, pointer: int, write: int, request: int) -> int:
        """Set up a channel that reads words from `first`, then for ever from `*pointer`."""
        data, rewind = self.claim(), self.claim()
        configure(rewind, pointer, _BASE + 0x40 * data + _READ_AND_GO, 1, WORDS, UNPACED, rewind)
        configure(data, first, write, 0, WORDS | STEP_READ, request, rewind)
        return data

    def release(self) -> None:
        """Stop and free every channel. Before MicroPython 1.27, close() alone stops nothing."""
        for claim in self._claims:
            mem32[_BASE + 0x40 * claim.channel + _CTRL] = 0
        while self._claims:
            claim = self._claims.pop()
            mem32[_ABORT] = 1 << claim.channel
            while mem32[_BASE + 0x40 * claim.channel + _CTRL] & _BUSY:
                pass
            claim.close()


def configure(
    channel: int, read: int, write: int, count: int, mode: int, request: int, then: int
) -> None:
    """Set a channel up without starting it. It starts channel `then` when done, if another."""
    base = _BASE + 0x40 * channel
    mem32[base + _READ] = read
    mem32[base + _WRITE] = write
    mem32[base + _COUNT] = count
    mem32[base + _CTRL] = _ENABLED_AND_QUIET | mode | then << 11 | request << 15


def go(channel: int, count: int) -> None:
    """Start a channel on `count` transfers."""
    mem32[_BASE + 0x40 * channel + _COUNT_AND_GO] = count


def set_next_count(channel: int, count: int) -> None:
    """Set the length of the channel's later runs. A run under way is not affected."""
    mem32[_BASE + 0x40 * channel + _COUNT] = count


def remaining(channel: int) -> int:
    """The transfers left in the channel's run."""
    return mem32[_BASE + 0x40 * channel + _COUNT]
