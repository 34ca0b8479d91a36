"""Writes the bench's edges as a value change dump, for GTKWave or PulseView."""

import itertools
from pathlib import Path

from flickerbox._files import require_free_or_like, write_atomically
from flickerbox.simulate._bench import Change
from flickerbox.simulate._wiring import TRIGGER, wire_name
from shared_codes._program import DIRECT_LEDS

_OPENING = "$comment simulated time $end"


def require_vcd_path(path: Path) -> None:
    """Raise InputError now unless `path` is free, or holds an earlier dump."""
    require_free_or_like(path, _OPENING.encode(), "a VCD of a simulated board")


def write_vcd(path: Path, changes: list[Change], leds: int, end_seconds: float) -> None:
    """One wire for the trigger and three an LED, 1 meaning lit, in nanoseconds from power-up."""
    count = max(leds, DIRECT_LEDS)
    wires = [TRIGGER] + [wire_name(led, colour) for led in range(count) for colour in range(3)]
    ids = {wire: _identifier(number) for number, wire in enumerate(wires)}
    lines = [_OPENING, "$timescale 1 ns $end", "$scope module bench $end"]
    lines += [f"$var wire 1 {ids[wire]} {wire} $end" for wire in wires]
    lines += ["$upscope $end", "$enddefinitions $end", "#0", "$dumpvars"]
    lines += [f"0{ids[wire]}" for wire in wires] + ["$end"]
    levels = dict.fromkeys(wires, False)
    for nanos, group in itertools.groupby(changes, lambda change: round(change[0] * 1e9)):
        final = {wire: lit for _, wire, lit in group}
        changed = [f"{int(lit)}{ids[wire]}" for wire, lit in final.items() if levels[wire] != lit]
        levels |= final
        if changed:
            lines += [f"#{nanos}", *changed]
    lines.append(f"#{round(end_seconds * 1e9)}")
    write_atomically(path, "\n".join([*lines, ""]).encode())


def _identifier(number: int) -> str:
    high, low = divmod(number, 26)
    return (_identifier(high - 1) if high else "") + chr(ord("a") + low)
