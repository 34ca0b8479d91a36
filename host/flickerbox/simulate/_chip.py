"""What every simulated microcontroller offers to the bench around it."""

from abc import ABC, abstractmethod
from collections.abc import Callable


class Chip(ABC):
    """A microcontroller that runs only when told to, on its own clock."""

    def __init__(self) -> None:
        self.output = bytearray()  # written to the serial port and not yet read
        self.host_reads = True
        # Called with a pin and its level, which is None while the pin is not driven.
        self.on_pin: Callable[[int, bool | None], None] = lambda pin, level: None
        # Gives an ADC input's voltage now, as a share of full scale.
        self.analog: Callable[[int], float] = lambda number: 0.0

    @property
    @abstractmethod
    def seconds(self) -> float:
        """Time by the chip's own clock."""

    @abstractmethod
    def run(self, until_seconds: float, *, stop_at_output: bool = False) -> None:
        """Run up to a time, or until there is output."""

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Queue bytes from the host."""

    @abstractmethod
    def ground(self, pin: int, grounded: bool) -> None:
        """Close or open a switch between a pin and ground."""

    @abstractmethod
    def reset(self) -> None:
        """Restart, as after a cut in power. What is in flash stays."""

    @abstractmethod
    def close(self) -> None:
        """Free what the simulation holds."""
