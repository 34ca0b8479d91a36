"""Starts and stops the hardware that plays a program's tables."""

import time

from machine import mem32

from shared_codes._settings import led_pins
from stimulator import dma, pio
from stimulator.memory import Arena
from stimulator.pins import PIO0, PIO1, PWM, Pins
from stimulator.tables import DIMMER_BYTES, Loop, Tables

_PWM = 0x40050000
_PWM_ENABLE = _PWM + 0xA0
_PWM_REQUEST = 24


class Player:
    """Once started, no Python runs between edges."""

    def __init__(self, arena: Arena) -> None:
        self._timeline = pio.Machine(0, 0, 0, pio.TIMELINE, 2)
        self._dimmer = pio.Machine(0, 1, len(pio.TIMELINE), pio.DIMMER, 1)
        self._shifter = pio.Machine(1, 0, 0, pio.SHIFTER, 0)
        self._channels = dma.Channels()
        self._slices_word = arena.put(0)
        self._starter = self._lead = self._lead_count = 0

    def arm(
        self, tables: Tables, settings: dict, pins: Pins, leds: int, colours: int, trigger: bool
    ) -> None:
        """Make all ready, still dark. Only the LEDs and colours whose bits are set will light."""
        program = tables.program
        self._timeline.prepare(pio.ALL_PINS)
        if tables.dimmer:
            self._arm_dimmer(tables.dimmer)
        for number, (ticks, table) in tables.waves.items():
            self._arm_wave(number, ticks, table)
        colours &= program.colours[0] | program.colours[1]
        if program.chained:
            tables.choose_chain_leds(leds if colours else 0)
            self._arm_chain(tables, settings, pins)
        else:
            for led, signal in enumerate(program.signals):
                for colour, pin in enumerate(led_pins(settings, led)):
                    if leds >> led & colours >> colour & 1:
                        pins.connect(pin, PWM if signal.smooth else PIO0)
        if trigger:
            pins.connect(settings["trigger_pin"], PIO0)
        # One channel enables the PWM slices and then starts the timeline's, within a few cycles.
        table = tables.timeline
        self._lead = self._loop(table, self._timeline.fifo, self._timeline.request)
        self._lead_count = table.count
        dma.set_next_count(self._lead, table.first_count)
        mem32[self._slices_word] = sum(1 << number for number in tables.waves)
        self._starter = self._channels.claim()
        dma.configure(
            self._starter, self._slices_word, _PWM_ENABLE, 1, dma.WORDS, dma.UNPACED, self._lead
        )
        self._timeline.enable()

    def fire(self) -> None:
        """Start what was armed."""
        dma.go(self._starter, 1)
        time.sleep_us(1)  # the timeline's channel must have taken its first count
        dma.set_next_count(self._lead, self._lead_count)

    def freeze(self) -> None:
        """Stop the state machines, and take the timeline's pins low in one clock cycle."""
        self._timeline.disable()
        self._timeline.execute(pio.ALL_PINS_LOW)
        self._dimmer.disable()
        self._shifter.disable()

    def release(self) -> None:
        """Stop PWM and DMA. The pins must be dark already: a stopped slice holds its level."""
        mem32[_PWM_ENABLE] = 0
        self._channels.release()

    def _loop(self, table: Loop, write: int, request: int) -> int:
        return self._channels.loop(table.first, table.pointer, write, request)

    def _arm_dimmer(self, table: int) -> None:
        machine, channel = self._dimmer, self._channels.claim()
        machine.prepare(pio.ALL_PINS)
        mode = dma.WORDS | dma.STEP_READ | dma.ring(DIMMER_BYTES)
        dma.configure(channel, table, machine.fifo, 0, mode, machine.request, channel)
        dma.go(channel, 0xFFFFFFFF)  # lasts 7 hours, past the longest run
        machine.enable()

    def _arm_wave(self, number: int, ticks: int, table: Loop) -> None:
        base = _PWM + 0x14 * number
        mem32[base + 0x04] = 1 << 4
        # A halted slice keeps its last level until it runs, so run it once with nothing to show.
        mem32[base + 0x10] = mem32[base + 0x08] = mem32[base + 0x0C] = 0
        mem32[base] = 1
        mem32[base] = 0
        mem32[base + 0x10] = ticks - 1
        mem32[base + 0x08] = ticks - 1  # so that it wraps on its first cycle
        word = mem32[table.first + 4 * (table.count - 1)]
        mem32[base + 0x0C] = min(word >> 16, ticks - 1) << 16 | min(word & 0xFFFF, ticks - 1)
        dma.go(self._loop(table, base + 0x0C, _PWM_REQUEST + number), table.count)

    def _arm_chain(self, tables: Tables, settings: dict, pins: Pins) -> None:
        data, clock = settings["chain_data_pin"], settings["chain_clock_pin"]
        latch, machine = settings["chain_latch_pin"], self._shifter
        control = 1 << 29 | 1 << 20 | latch << 15 | clock << 10 | data
        machine.prepare(control, y=32 * tables.frame_words - 1)
        for pin in (data, clock):
            pins.connect(pin, PIO1)
        for pin in (latch, settings["chain_enable_pin"]):
            pins.connect(pin, PIO0)
        dma.go(self._loop(tables.chain, machine.fifo, machine.request), tables.chain.count)
        machine.enable()
        time.sleep_us(100)  # the first frame is shifted in before the first latch
