"""The wire protocol between the host and either board. docs/protocol.md describes it.

A frame is "~", then base64 of (version, kind, sequence, payload, CRC-32), then a line feed.
That is seven-bit text: it holds no Ctrl-C for MicroPython and fits inside a Firmata sysex.
The Uno's header is generated from the upper-case numbers in this module.
"""

import binascii
import struct

VERSION = 1
FIRMWARE_VERSION = 1

FRAME_START = 0x7E
FRAME_END = 0x0A
MAX_PAYLOAD = 6000
SYSEX_COMMAND = 0x0F  # the last of Firmata's user-defined commands
BAUD = 115200
HOST_TIMEOUT_MS = 750

# Requests. A reply has the same kind with REPLY set, or is ERROR, and the same sequence number.
HELLO = 1
STATUS = 2
SETTINGS = 3
LOAD = 4
START = 5
SHOW = 6
STOP = 7
SAMPLE = 8
SAVE = 9
QUIT = 10
REPLY = 0x80
ERROR = 0xFF
SAMPLES = 0xFE  # sent unasked, with sequence number 0, as is a STATUS reply when the LEDs go dark

BOARD_PICO = 1
BOARD_UNO = 2

# Why the LEDs last went dark.
DARK_POWER_UP = 0
DARK_ASKED = 1
DARK_FINISHED = 2
DARK_HOST_LOST = 3
DARK_BUTTON = 4
DARK_LONGEST_RUN = 5
DARK_FAULT = 6

FLAG_LIT = 1
FLAG_LOADED = 2
FLAG_HELD = 4  # the stop button was pressed, and nothing lights until it is pressed again
FLAG_SAVED = 8

HELLO_FORMAT = "<BBI"  # board, firmware version, free bytes; then the runtime's name
STATUS_FORMAT = "<BBI"  # flags, why dark, ADC conversions made when the LEDs last started
LIGHT_FORMAT = "<IB"  # milliseconds (0: the longest run), colour bits; then a bit for each LED
SAMPLE_FORMAT = "<IB"  # conversion period in ticks of the ADC's clock (0: stop), input bits
SAMPLES_FORMAT = "<I"  # conversions before this block; then 16-bit conversions

_MAX_TEXT = (MAX_PAYLOAD + 7 + 2) // 3 * 4


def encode(kind: int, sequence: int, payload: bytes = b"") -> bytes:
    """One whole frame."""
    if len(payload) > MAX_PAYLOAD:
        raise ValueError(f"a message holds at most {MAX_PAYLOAD} bytes, not {len(payload)}")
    body = bytes((VERSION, kind, sequence)) + payload
    return b"~" + binascii.b2a_base64(body + struct.pack("<I", binascii.crc32(body)))


class Parser:
    """Finds frames in a stream of bytes. Whatever is not a whole, intact frame is dropped."""

    def __init__(self) -> None:
        self._text = None

    def feed(self, data: bytes) -> "list[tuple[int, int, int, bytes]]":
        """Return (version, kind, sequence, payload) for each frame that `data` completes."""
        found = []
        for index, piece in enumerate(data.split(b"~")):
            if index:
                self._text = bytearray()
            if self._text is None:
                continue
            end = piece.find(b"\n")
            if len(self._text) + (len(piece) if end < 0 else end) > _MAX_TEXT:
                self._text = None
            elif end < 0:
                self._text.extend(piece)
            else:
                body = _open(bytes(self._text) + piece[:end])
                self._text = None
                if body:
                    found.append((body[0], body[1], body[2], body[3:]))
        return found


def _open(text: bytes) -> bytes:
    try:
        raw = binascii.a2b_base64(text)
    except ValueError:
        return b""
    # Decoders skip stray characters; a frame that held one was damaged on its way.
    if len(raw) < 7 or binascii.b2a_base64(raw)[:-1] != text:
        return b""
    body = raw[:-4]
    return body if struct.pack("<I", binascii.crc32(body)) == raw[-4:] else b""
