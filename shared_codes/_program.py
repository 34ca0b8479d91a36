"""The compact description of a stimulus that a board is sent, and stores."""

from shared_codes.codes import shift

PROGRAM_VERSION = 1
UNITS = 3_600_000  # a whole period, for phases and duties

RED, GREEN, BLUE = 1, 2, 4
WHITE = RED | GREEN | BLUE
DIRECT_LEDS = 4


class Signal:
    """What one target shows, `repeats` times in each cycle of the program."""

    def __init__(
        self, kind: str, repeats: int, phase: int = 0, duty: int = UNITS // 2, code: str = ""
    ) -> None:
        if kind not in ("code", "square", "sine", "triangle"):
            raise ValueError(f"unknown kind of signal {kind!r}")
        require(repeats, 1, 1 << 28, "repeats")
        require(phase, 0, UNITS - 1, "phase")
        require(duty, 1, UNITS - 1, "duty")
        if kind == "code" and (not code or code.strip("01")):
            raise ValueError("a code must be a string of 0 and 1")
        self.kind = kind
        self.repeats = repeats
        self.phase = phase
        self.duty = duty
        self.code = code
        self.smooth = kind in ("sine", "triangle")


class Program:
    """Signals that all repeat after `cycle`, a fraction of seconds. The trigger marks each cycle.

    `colours` are the colour bits at level 1 and at level 0. `copies` names, for each LED after
    the targets' own, the target that it follows.
    """

    def __init__(
        self,
        cycle: "tuple[int, int]",
        colours: "tuple[int, int]",
        signals: "list[Signal]",
        copies: "list[int]",
    ) -> None:
        for part in cycle:
            require(part, 1, 1 << 60, "cycle")
        for colour in colours:
            require(colour, 0, WHITE, "colour")
        if not signals:
            raise ValueError("a program needs a signal")
        for copy in copies:
            require(copy, 0, len(signals) - 1, "copy")
        self.cycle = cycle
        self.colours = colours
        self.signals = signals
        self.copies = copies
        self.leds = len(signals) + len(copies)
        self.chained = len(signals) > DIRECT_LEDS or bool(copies)

    def ticks(self, clock_hz: int) -> int:
        """The cycle's length in whole ticks of a clock."""
        seconds, per = self.cycle
        return (2 * seconds * clock_hz + per) // (2 * per)

    def describe(self) -> dict:
        """The program as JSON values. Shifts of one code are sent as that code and a lag."""
        codes = []
        signals = []
        for signal in self.signals:
            if signal.kind != "code":
                signals.append([signal.kind, signal.repeats, signal.phase, signal.duty])
                continue
            for index, code in enumerate(codes):  # noqa: B007
                lag = (signal.code * 2).find(code)
                if lag >= 0 and len(code) == len(signal.code):
                    break
            else:
                index, lag = len(codes), 0
                codes.append(signal.code)
            signals.append(["code", signal.repeats, index, lag])
        return {
            "version": PROGRAM_VERSION,
            "cycle": list(self.cycle),
            "colours": list(self.colours),
            "codes": codes,
            "signals": signals,
            "copies": self.copies,
        }


def parse_program(description: dict) -> Program:
    """The inverse of `Program.describe`."""
    if description["version"] != PROGRAM_VERSION:
        raise ValueError("the program is newer than this firmware: run `flickerbox flash`")
    signals = []
    for kind, repeats, first, second in description["signals"]:
        if kind == "code":
            signals.append(Signal(kind, repeats, code=shift(description["codes"][first], second)))
        else:
            signals.append(Signal(kind, repeats, first, second))
    seconds, per = description["cycle"]
    high, low = description["colours"]
    return Program((seconds, per), (high, low), signals, description["copies"])


def require(value: object, low: int, high: int, name: str) -> None:
    """Raise ValueError unless `value` is a whole number from `low` to `high`."""
    if type(value) is not int or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
