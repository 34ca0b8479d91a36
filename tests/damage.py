"""Frames that would light the LEDs if they were whole."""

import random

from shared_codes import _protocol as wire


def damaged_frames(count, seed=0):
    """Random bytes, cut frames and corrupted frames, in turn."""
    source = random.Random(seed)
    for number in range(count):
        kind = source.choice((wire.START, wire.SHOW))
        frame = bytearray(wire.encode(kind, source.randrange(256), b"\0\0\0\0\x07\x0f"))
        at = source.randrange(1, len(frame) - 2)
        if number % 3 == 0:
            yield source.randbytes(source.randrange(1, 24))
        elif number % 3 == 1:
            yield bytes(frame[:at]) + b"\n" * source.randrange(2)
        else:
            frame[min(at, len(frame) - 4)] ^= source.randrange(1, 256)
            yield bytes(frame)
