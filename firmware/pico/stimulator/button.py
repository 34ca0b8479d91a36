"""The button. Any touch stops the light; only a steady press after a pause may allow or start it."""

import time

from stimulator.port import since

TOUCH, PRESS = 1, 2

_PAUSE_MS = 400
_STEADY_MS = 40


class Button:
    """Turns samples of the contact into events, so that a shaky press cannot undo itself."""

    def __init__(self) -> None:
        self._down = self._counts = False
        self._changed = time.ticks_add(time.ticks_ms(), -_PAUSE_MS)

    def poll(self, down: bool) -> int:
        """TOUCH when the contact closes, PRESS once it has stayed closed, or else 0."""
        if down != self._down:
            self._counts = down and not 0 <= since(self._changed) < _PAUSE_MS
            self._down, self._changed = down, time.ticks_ms()
            return TOUCH if down else 0
        if self._counts and since(self._changed) >= _STEADY_MS:
            self._counts = False
            return PRESS
        return 0

    def spend(self) -> None:
        """This touch has done its work, and will not become a press."""
        self._counts = False
