"""The main loop: it sleeps until the host writes, and looks after the button and the timeouts."""

import sys
import time

import machine
import micropython

from shared_codes import _protocol as wire
from shared_codes._pico_plan import CLOCK_HZ
from shared_codes._program import parse_program
from shared_codes._settings import complete_settings
from stimulator import store
from stimulator.commands import Commands
from stimulator.lights import Lights
from stimulator.port import Port, since

_WAKE_MS = 25
_BOUNCE_MS = 50


class _Server:
    def __init__(self, port: Port, lights: Lights) -> None:
        self._port = port
        self._lights = lights
        self._commands = Commands(lights)
        self._heard = self._changed = time.ticks_ms()
        self._hosted = self._alone = self._down = False

    def run(self) -> None:
        lights, port = self._lights, self._port
        left = 0
        while True:
            for version, kind, sequence, payload in port.receive(min(left or _WAKE_MS, _WAKE_MS)):
                self._request(version, kind, sequence, payload)
                if kind == wire.QUIT and version == wire.VERSION:
                    return
            was_lit = lights.lit
            left = lights.tend()
            self._button()
            if self._hosted and since(self._heard) > wire.HOST_TIMEOUT_MS:
                self._hosted = False
                if not self._alone:
                    lights.darken(wire.DARK_HOST_LOST)
            if self._hosted and was_lit and not lights.lit:
                port.send(wire.STATUS | wire.REPLY, 0, self._commands.status())
            if port.unsent:
                port.flush()
            elif self._hosted:
                block = lights.sampler.block()
                if block:
                    port.send(wire.SAMPLES, 0, block)

    def _request(self, version: int, kind: int, sequence: int, payload: bytes) -> None:
        if kind & wire.REPLY:  # our own words, echoed by a terminal
            return
        try:
            if version != wire.VERSION:
                raise ValueError(f"this firmware speaks protocol {wire.VERSION}, not {version}")
            self._alone = False
            reply = self._commands.answer(kind, payload)
        except Exception as error:
            self._lights.darken(wire.DARK_FAULT)
            text = str(error) if isinstance(error, ValueError) else f"firmware fault: {error!r}"
            kind, reply = wire.ERROR, text.encode()
        self._hosted, self._heard = True, time.ticks_ms()
        self._port.send(kind | wire.REPLY, sequence, reply)

    def _button(self) -> None:
        lights = self._lights
        if lights.pins.pressed() == self._down or 0 <= since(self._changed) < _BOUNCE_MS:
            return
        self._down, self._changed = not self._down, time.ticks_ms()
        if not self._down:
            return
        if lights.held:
            lights.held = False
        elif lights.lit or self._hosted:
            lights.darken(wire.DARK_BUTTON)
            lights.held = not self._alone
        elif self._commands.saved:
            lights.load(parse_program(store.read(store.PROGRAM) or {}))
            self._alone = True
            lights.start()


def _make_lights() -> Lights:
    chip = sys.implementation._machine  # pyright: ignore[reportAttributeAccessIssue]
    if "RP2040" not in chip or machine.freq() != CLOCK_HZ:
        raise ValueError(
            f"this is a {chip} at {machine.freq()} Hz, and flickerbox needs an RP2040 at"
            f" {CLOCK_HZ} Hz. Use a Pico or Pico W, not a Pico 2."
        )
    return Lights(complete_settings(store.read(store.SETTINGS) or {}))


def _refuse(port: Port, why: str) -> None:
    while True:
        for _, kind, sequence, _ in port.receive(1000):
            if not kind & wire.REPLY:
                port.send(wire.ERROR, sequence, why.encode())


def serve() -> None:
    """Run until asked for the REPL. However this ends, the LEDs are dark."""
    port = Port()
    micropython.kbd_intr(-1)
    try:
        try:
            lights = _make_lights()
        except ValueError as error:
            _refuse(port, str(error))
            return
        try:
            time.sleep_ms(1)  # for the button's pull-up
            if not lights.pins.pressed():
                _Server(port, lights).run()
        finally:
            lights.darken(wire.DARK_FAULT)
            lights.sampler.stop()
    except KeyboardInterrupt:
        pass
    finally:
        micropython.kbd_intr(3)
