"""Builds the tables that DMA plays."""

import struct

from shared_codes._pico_plan import CLOCK_HZ, LONGEST_SEGMENT, carrier, latch_signal, slices
from shared_codes._program import UNITS, Program, Signal
from shared_codes._schedule import edges, frames, segments
from shared_codes._settings import MARK_WIDTHS, led_pins, percents
from shared_codes._waves import SHAPES, TURN
from stimulator.memory import Arena
from stimulator.pio import SEGMENT_OVERHEAD

DIMMER_BYTES = 32

_SHORTEST_SEGMENT = 32  # time for DMA to refill the FIFO
_DIMMER_TICKS = 6250  # 20 kHz


class Loop:
    """Words in memory: `first_count` from `first`, then for ever `count` from `*pointer`."""

    def __init__(self, arena: Arena, first: int, again: int) -> None:
        self.first = first
        self.first_count = (arena.top - first) // 4
        self.count = (arena.top - again) // 4
        self.pointer = arena.put(again)


class Tables:
    """Everything that one program needs."""

    def __init__(self, program: Program, settings: dict, arena: Arena) -> None:
        self.program = program
        cycle_ticks = program.ticks(CLOCK_HZ)
        self.timeline = _timeline(program, settings, arena, cycle_ticks)
        self.dimmer = _dimmer(program, settings, arena)
        self.waves = {}
        for number, (led, outputs) in slices(program, settings).items():
            self.waves[number] = _wave(program.signals[led], outputs, arena, cycle_ticks)
        self.frame_words = (program.leds + 31) // 32
        self._arena = arena
        self._frames = arena.top
        if program.chained:
            for bits in frames(program):
                arena.put(*self._words(bits))
        self._frame_bytes = arena.top - self._frames
        shown = arena.take(self._frame_bytes)
        self.chain = Loop(arena, shown, shown)
        self._shown_leds = None

    def choose_chain_leds(self, leds: int) -> None:
        """Fill the chain's table with the frames, darkening each LED whose bit is 0."""
        if leds == self._shown_leds:
            return
        view, base, masks = self._arena.view, self._arena.base, self._words(leds)
        for offset in range(0, self._frame_bytes, 4):
            word = struct.unpack_from("<I", view, self._frames - base + offset)[0]
            word &= masks[offset // 4 % len(masks)]
            struct.pack_into("<I", view, self.chain.first - base + offset, word)
        self._shown_leds = leds

    def _words(self, bits: int) -> "list[int]":
        return [bits >> 32 * word & 0xFFFFFFFF for word in range(self.frame_words - 1, -1, -1)]


def _bits(pins: "list[int]", colour: int) -> int:
    return sum(1 << pin for index, pin in enumerate(pins) if colour >> index & 1)


def _timeline(program: Program, settings: dict, arena: Arena, cycle_ticks: int) -> Loop:
    """The cycle's head under the wide first trigger pulse, its tail, and its ordinary head."""
    trigger = 1 << settings["trigger_pin"]
    pulse_ticks = settings["trigger_ms"] * (CLOCK_HZ // 1000)
    mark_ticks = MARK_WIDTHS * pulse_ticks
    lanes = [(iter(((0, 1), (pulse_ticks, 0), (mark_ticks, 0))), trigger, 0)]
    if program.chained:
        enable = 1 << settings["chain_enable_pin"]
        latch = 1 << settings["chain_latch_pin"]
        lanes.append((edges(latch_signal(program), cycle_ticks), latch | enable, enable))
    else:
        high, low = program.colours
        for led, signal in enumerate(program.signals):
            if not signal.smooth:
                pins = led_pins(settings, led)
                lanes.append((edges(signal, cycle_ticks), _bits(pins, high), _bits(pins, low)))
    first = again = arena.put(0)
    head = []
    now = 0
    for ticks, bits in segments(lanes, cycle_ticks, _SHORTEST_SEGMENT):
        if now <= mark_ticks - _SHORTEST_SEGMENT:
            head.append((bits, ticks - SEGMENT_OVERHEAD))
            again = arena.put(bits | trigger, ticks - SEGMENT_OVERHEAD) + 8
            now += ticks
            continue
        while ticks > 2 * LONGEST_SEGMENT:
            arena.put(bits, LONGEST_SEGMENT - SEGMENT_OVERHEAD)
            ticks -= LONGEST_SEGMENT
        arena.put(bits, ticks - SEGMENT_OVERHEAD)
    for segment in head:
        arena.put(*segment)
    return Loop(arena, first, again)


def _dimmer(program: Program, settings: dict, arena: Arena) -> int:
    """Four steps of pin directions for a DMA ring, or 0 if nothing is dimmed."""
    used = program.colours[0] | program.colours[1]
    dimmed = {}
    for colour, percent in enumerate(percents(settings)):
        if percent == 100 or not used >> colour & 1:
            continue
        if program.chained:
            pin = settings["chain_enable_pin"]
            dimmed[pin] = min(percent, dimmed.get(pin, 100))
            continue
        for led, signal in enumerate(program.signals):
            if not signal.smooth:
                dimmed[led_pins(settings, led)[colour]] = percent
    if not dimmed:
        return 0
    bounds = set(dimmed.values()) | {0, 100}
    for spare in (25, 50, 75):
        if len(bounds) < 5:
            bounds.add(spare)
    bounds = sorted(bounds)
    address = arena.take(0, DIMMER_BYTES)
    for start, end in zip(bounds, bounds[1:]):
        released = sum(1 << pin for pin, percent in dimmed.items() if percent <= start)
        ticks = end * _DIMMER_TICKS // 100 - start * _DIMMER_TICKS // 100
        arena.put(0x3FFFFFFF ^ released, ticks - SEGMENT_OVERHEAD)
    return address


def _wave(
    signal: Signal, outputs: "list[tuple[int, int]]", arena: Arena, cycle_ticks: int
) -> "tuple[int, Loop]":
    """The carrier's period, and a compare word for each step, starting with step 1.

    A word written during one carrier period takes effect in the next, so step 0 comes last.
    """
    ticks, steps, periods = carrier(signal.repeats, cycle_ticks)
    shape = SHAPES[signal.kind]
    start = signal.phase * TURN // UNITS + periods * TURN // (2 * steps)  # the middle of a step
    (a_low, a_high), (b_low, b_high) = [[ticks * end // 100 for end in ends] for ends in outputs]
    a_span, b_span = a_high - a_low, b_high - b_low
    first = arena.take(4 * steps)
    view, pack, place = arena.view, struct.pack_into, 0
    for offset in range(first - arena.base, arena.top - arena.base, 4):
        place = (place + periods) % steps
        level = shape(start + place * TURN // steps)
        pack("<HH", view, offset, a_low + (a_span * level >> 15), b_low + (b_span * level >> 15))
    return ticks, Loop(arena, first, first)
