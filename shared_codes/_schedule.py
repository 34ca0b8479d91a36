"""Edge schedules in integer arithmetic.

Each edge is rounded on its own from its exact place in the cycle, so no error builds up.
"""

from shared_codes._program import UNITS, Program, Signal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    Edges = Iterator[tuple[int, int]]


def edges(signal: Signal, cycle_ticks: int) -> "Edges":
    """Yield (tick, level) at tick 0 and at each change within one cycle of a code or square."""
    if signal.kind == "code":
        length = len(signal.code)
        frames = signal.repeats * length
        last = ""
        for frame in range(frames):
            bit = signal.code[frame % length]
            if bit != last:
                last = bit
                yield (2 * frame * cycle_ticks + frames) // (2 * frames), int(bit)
        return
    whole = signal.repeats * UNITS
    level = int(signal.phase < signal.duty)
    yield 0, level
    place = (signal.duty if level else UNITS) - signal.phase
    while place < whole:
        level ^= 1
        yield (2 * place * cycle_ticks + whole) // (2 * whole), level
        place += signal.duty if level else UNITS - signal.duty


def count_edges(signal: Signal) -> int:
    """At least as many as `edges` yields."""
    if signal.kind == "code":
        return 1 + 2 * signal.repeats * (signal.code + signal.code[0]).count("01")
    return 1 + 2 * signal.repeats


def segments(lanes: "list[tuple[Edges, int, int]]", cycle_ticks: int, shortest: int) -> "Edges":
    """Merge lanes into (ticks, output bits) that fill one cycle exactly.

    A lane is its edges, its output bits at level 1 and its output bits at level 0. Edges that
    lie within `shortest` ticks of an earlier one are moved onto it.
    """
    end = (cycle_ticks, 0)
    coming = [next(lane[0]) for lane in lanes]
    now = bits = 0
    while now < cycle_ticks:
        then = cycle_ticks
        due = min(now + shortest, cycle_ticks)
        for index, (source, high, low) in enumerate(lanes):
            tick, level = coming[index]
            while tick < due:
                bits = bits & ~(high | low) | (high if level else low)
                try:
                    tick, level = coming[index] = next(source)
                except StopIteration:
                    tick, level = coming[index] = end
            then = min(then, tick)
        if cycle_ticks - then < shortest:
            then = cycle_ticks
        yield then - now, bits
        now = then


def frames(program: Program) -> "Iterator[int]":
    """Yield each frame of a program of codes as a number whose bit n is LED n."""
    outputs = [1 << led for led in range(len(program.signals))]
    for led, target in enumerate(program.copies):
        outputs[target] |= 1 << (len(outputs) + led)
    for frame in range(count_frames(program)):
        bits = 0
        for signal, output in zip(program.signals, outputs):
            if signal.code[frame % len(signal.code)] == "1":
                bits |= output
        yield bits


def count_frames(program: Program) -> int:
    """The frames in one cycle of a program of codes."""
    return program.signals[0].repeats * len(program.signals[0].code)
