"""Carries frames to and from the Uno in Firmata sysex messages, through pyfirmata2."""

import io
from collections.abc import Callable

import pyfirmata2

from shared_codes._protocol import MAX_PAYLOAD, SYSEX_COMMAND

_START, _END = bytes((pyfirmata2.START_SYSEX,)), bytes((pyfirmata2.END_SYSEX,))


class _Message(io.BytesIO):
    """What pyfirmata2 takes for its port: it reads one whole message, and so cannot block."""

    def __init__(self, content: bytes, write: Callable[[bytes], object]) -> None:
        super().__init__(content)
        self._write = write

    def read(self, size: int | None = 1, /) -> bytes:
        return super().read(size)

    def write(self, data: bytearray, /) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        self._write(bytes(data))
        return len(data)


class Sysex(pyfirmata2.Board):
    """A pyfirmata2 board on a port that is already open and has answered.

    The library's own constructor opens the port with no timeout, waits five seconds, accepts
    silence and shares its handlers between boards, so it is not called.
    """

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self._unfinished = b""
        self._contents = bytearray()
        self._command_handlers = {}
        self.sp = _Message(b"", write)
        self.add_cmd_handler(SYSEX_COMMAND, self._on_sysex)

    def send(self, frame: bytes) -> None:
        """Send one frame."""
        self.send_sysex(SYSEX_COMMAND, frame)

    def unwrap(self, data: bytes) -> bytes:
        """The contents of our sysex messages that `data` completes."""
        *messages, unfinished = (self._unfinished + data).split(_END)
        self._unfinished = unfinished[-2 * MAX_PAYLOAD :]
        self._contents.clear()
        for message in messages:
            _, found, body = message.rpartition(_START)
            if found and body:
                self.sp = _Message(_START + body + _END, self._write)
                self.iterate()
        return bytes(self._contents)

    def _on_sysex(self, *data: int) -> None:
        self._contents.extend(data)

    def exit(self) -> None:
        """Nothing to do: the link owns the port."""
