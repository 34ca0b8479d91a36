"""What --sync says: which channel carries stimulus time, and how."""

from dataclasses import dataclass

from flickerbox._errors import InputError
from flickerbox.paradigm._paradigm import Paradigm
from flickerbox.paradigm._program import cycle
from flickerbox.sync._clock import Sync
from flickerbox.sync._light import LightSync
from flickerbox.sync._trigger import TriggerSync

_POLARITIES = {"high": 1, "low": -1}


@dataclass(frozen=True)
class Wire:
    """`light:CHANNEL`, or `trigger:CHANNEL` followed by any of `:high`, `:low` and `:mask=BITS`."""

    kind: str
    channel: str
    polarity: int = 0
    mask: int | None = None

    @classmethod
    def parse(cls, text: str) -> "Wire":
        """Read the text of --sync."""
        kind, *parts = text.split(":")
        polarity, mask = 0, None
        while kind == "trigger" and len(parts) > 1:
            if parts[-1] in _POLARITIES:
                polarity = _POLARITIES[parts.pop()]
            elif parts[-1].startswith("mask="):
                mask = _mask(parts.pop().removeprefix("mask="))
            else:
                break
        if kind not in ("trigger", "light") or not any(parts):
            raise InputError(f"--sync must be trigger:CHANNEL or light:CHANNEL, not {text!r}.")
        return cls(kind, ":".join(parts), polarity, mask)

    def open(self, sfreq: float, paradigm: Paradigm, *, continuous: bool) -> Sync:
        """A fresh sync for one stream."""
        if self.kind == "light":
            return LightSync(sfreq, paradigm)
        seconds = float(cycle(paradigm))
        return TriggerSync(sfreq, seconds, self.polarity, self.mask, continuous=continuous)


def _mask(text: str) -> int:
    try:
        mask = int(text, 0)
    except ValueError:
        mask = 0
    if not 0 < mask < 2**24:
        raise InputError(f"the mask must be a number of up to 24 bits, such as 0x01, not {text!r}.")
    return mask
