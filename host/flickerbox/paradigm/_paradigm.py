"""The one description of a stimulus, and its TOML form."""

import math
import os
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import tomli_w

from flickerbox._errors import InputError, suggest
from flickerbox._files import known_keys, read_toml, write_atomically
from flickerbox.paradigm._presets import PRESETS
from shared_codes._program import BLUE, GREEN, RED, WHITE

FORMAT_VERSION = 1
MAX_TARGETS = 1024
MAX_CODE_BITS = 65_535
MAX_RATE_HZ = 100_000
COLOURS = {
    "off": 0,
    "black": 0,
    "red": RED,
    "green": GREEN,
    "blue": BLUE,
    "yellow": RED | GREEN,
    "cyan": GREEN | BLUE,
    "magenta": RED | BLUE,
    "white": WHITE,
}
WAVEFORMS = ("square", "sine", "triangle")
REST = "rest"


@dataclass(frozen=True, kw_only=True)
class Target:
    """What one light shows: a `code` with a `shift`, or a wave of some `frequency`.

    Parameters
    ----------
    label : the target's name in recordings and decisions.
    code : bits, as "0" and "1", shown at the paradigm's frame rate.
    shift : bits by which the code lags, circularly.
    frequency : in Hz.
    phase : in degrees, as in sin(2πft + phase).
    waveform : "square" (high first), "sine" or "triangle".
    duty : the share of a square's period that is high.
    """

    label: str
    code: str | None = None
    shift: int = 0
    frequency: float | None = None
    phase: float = 0.0
    waveform: str = "square"
    duty: float = 0.5

    def __post_init__(self) -> None:
        if not isinstance(self.label, str) or not self.label.strip():
            raise InputError(f"a target's label must be some text in quotes, not {self.label!r}.")
        where = f"target {self.label!r}"
        if self.label.strip().casefold() == REST:
            raise InputError(f"{where}: that label means looking at no target. Choose another.")
        if (self.code is None) == (self.frequency is None):
            raise InputError(f"{where} needs either a code or a frequency, and not both.")
        if self.code is None:
            self._check_wave(where)
        else:
            self._check_code(where)

    def _check_code(self, where: str) -> None:
        if not isinstance(self.code, str) or set(self.code) != {"0", "1"}:
            raise InputError(f'{where}: the code must hold 0 and 1 only, and both, as in "0110".')
        if len(self.code) > MAX_CODE_BITS:
            raise InputError(f"{where} has {len(self.code)} bits; the limit is {MAX_CODE_BITS}.")
        if isinstance(self.shift, bool) or not isinstance(self.shift, Integral):
            raise InputError(f"{where}: shift must be a whole number of bits, not {self.shift!r}.")
        if (self.phase, self.waveform, self.duty) != (0, "square", 0.5):
            raise InputError(f"{where}: a code has no phase, waveform or duty. Use shift.")

    def _check_wave(self, where: str) -> None:
        _require_number(self.frequency, 0, MAX_RATE_HZ, f"{where}: frequency")
        _require_number(self.phase, -1e6, 1e6, f"{where}: phase")
        _require_number(self.duty, 0, 1, f"{where}: duty")
        if self.waveform not in WAVEFORMS:
            hint = suggest(str(self.waveform), WAVEFORMS)
            raise InputError(f"{where} has the unknown waveform {self.waveform!r}. {hint}")
        if self.shift != 0:
            raise InputError(f"{where}: shift is for codes. Use phase, in degrees.")
        if self.waveform != "square" and self.duty != 0.5:
            raise InputError(f"{where}: only a square has a duty. Remove it.")


@dataclass(frozen=True, kw_only=True)
class Paradigm:
    """What every target shows. The boards, the decoders and the verifier all work from this.

    Parameters
    ----------
    name : for people.
    targets : in the order of the LEDs, and of the class numbers.
    frame_rate : code bits a second. Waves are in continuous time whatever it is.
    colours : at level 1 and at level 0.
    free_running : whether the flicker's phase is unrelated to the trials' onsets.
    border : for each further LED, the label of the target that it copies.
    """

    name: str
    targets: tuple[Target, ...]
    frame_rate: float | None = None
    colours: tuple[str, str] = ("white", "off")
    free_running: bool = False
    border: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("targets", "colours", "border"):
            if not isinstance(getattr(self, name), list | tuple):
                raise InputError(f"{name} must be a list, not {getattr(self, name)!r}.")
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if not isinstance(self.name, str):
            raise InputError(f"name must be text in quotes, not {self.name!r}.")
        if not isinstance(self.free_running, bool):
            raise InputError(f"free_running must be true or false, not {self.free_running!r}.")
        self._check_targets()
        for colour in self.colours:
            if not isinstance(colour, str) or colour not in COLOURS:
                raise InputError(f"{colour!r} is not a colour. {suggest(str(colour), COLOURS)}")
        if len(self.colours) != 2 or len({COLOURS[colour] for colour in self.colours}) != 2:
            raise InputError('colours must be two that differ, such as ["green", "blue"].')

    def _check_targets(self) -> None:
        if not 1 <= len(self.targets) <= MAX_TARGETS:
            raise InputError(
                f"a paradigm needs 1 to {MAX_TARGETS} [[target]] tables, not {len(self.targets)}."
            )
        seen: set[str] = set()
        for label in self.labels:
            if label in seen:
                raise InputError(f"two targets have the label {label!r}. Rename one.")
            seen.add(label)
        for label in self.border:
            if not isinstance(label, str) or label not in seen:
                raise InputError(f"border names no target {label!r}. {suggest(str(label), seen)}")
        if self.frame_rate is not None:
            _require_number(self.frame_rate, 0, MAX_RATE_HZ, "frame_rate")
        elif any(target.code for target in self.targets):
            raise InputError("codes need a frame_rate, in bits a second, above the first target.")

    @property
    def labels(self) -> tuple[str, ...]:
        """The targets' labels, in order."""
        return tuple(target.label for target in self.targets)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Paradigm":
        """Read a preset by its name, or a TOML file by its path."""
        if isinstance(source, str) and source.casefold() in PRESETS:
            return from_table(PRESETS[source.casefold()], source.casefold())
        path = Path(source)
        if not path.exists() and path.suffix.lower() != ".toml":
            hint = suggest(str(source), PRESETS)
            raise InputError(f"{str(source)!r} is neither a preset nor a file. {hint}")
        table = read_toml(path)
        try:
            return from_table(table, path.stem)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file that `load` reads."""
        table = to_table(self)
        targets = "".join(f"\n[[target]]\n{tomli_w.dumps(one)}" for one in table.pop("target"))
        write_atomically(Path(path), (tomli_w.dumps(table) + targets).encode())


def from_table(table: dict[str, Any], default_name: str = "") -> Paradigm:
    """A paradigm from the tables of its file."""
    keys = {field.name for field in fields(Paradigm)} - {"targets"} | {"target", "version"}
    top = {"name": default_name, **known_keys(table, sorted(keys), "the paradigm")}
    if (version := top.pop("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"version must be {FORMAT_VERSION}, with no quotes, not {version!r}. For a file from a"
            " later release, upgrade flickerbox."
        )
    listed = top.pop("target", [])
    if not isinstance(listed, list) or not all(isinstance(one, dict) for one in listed):
        raise InputError("each target must start with [[target]], in double brackets.")
    if isinstance(top.get("colours"), list):
        top["colours"] = [_folded(colour) for colour in top["colours"]]
    targets = []
    for number, one in enumerate(listed[: MAX_TARGETS + 1], 1):
        given = known_keys(one, [field.name for field in fields(Target)], f"target {number}")
        label = given.pop("label", None)
        if label is None:
            raise InputError(f'target {number} has no label. Add one, as in label = "left".')
        given["waveform"] = _folded(given.get("waveform", "square"))
        label = str(label).strip() if type(label) in (str, int) else label
        targets.append(Target(label=label, **given))
    return Paradigm(targets=tuple(targets), **top)


def to_table(paradigm: Paradigm) -> dict[str, Any]:
    """The inverse of `from_table`, leaving out what has its default value."""
    table = {"version": FORMAT_VERSION, **_given(paradigm)}
    table["target"] = [_given(target) for target in table.pop("targets")]
    return table


def index_of(paradigm: Paradigm, label: str) -> int:
    """The class number of the target with this label."""
    if label not in paradigm.labels:
        hint = suggest(label, paradigm.labels)
        raise InputError(f"{paradigm.name} has no target {label!r}. {hint}")
    return paradigm.labels.index(label)


def _given(item: Paradigm | Target) -> dict[str, Any]:
    values = {field: getattr(item, field.name) for field in fields(item)}
    # numpy's scalars become Python's, which TOML and JSON can hold.
    return {
        field.name: value.item() if hasattr(value, "item") else value
        for field, value in values.items()
        if value != field.default
    }


def _folded(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def _require_number(value: object, above: float, below: float, what: str) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not above < number < below:
        raise InputError(
            f"{what} must be a number between {above:g} and {below:g}, with no quotes or unit,"
            f" not {value!r}."
        )
