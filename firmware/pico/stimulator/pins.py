"""The pins. Polarity is applied in the pad's own logic, so that 1 means lit everywhere else."""

from machine import mem32

from shared_codes._program import DIRECT_LEDS
from shared_codes._settings import CHAIN_PINS, led_pins

PWM, PIO0, PIO1 = 4, 6, 7

_CONTROL = 0x40014004
_PAD = 0x4001C004
_INPUTS = 0xD0000004
_SIO, _NOTHING = 5, 31
_INVERT, _FORCE_LOW, _FORCE_HIGH, _FORCE_OUTPUT = 1 << 8, 2 << 8, 3 << 8, 3 << 12
_INPUT_AND_12_MA, _PULL_DOWN, _PULL_UP = 0x72, 4, 8


class Pins:
    """Every output is dark except while it is connected."""

    def __init__(self, settings: dict) -> None:
        self._inverted = {settings[name]: False for name in CHAIN_PINS}
        self._inverted[settings["chain_enable_pin"]] = True
        self._inverted[settings["trigger_pin"]] = settings["trigger_active_low"]
        # Worked out now, so that going dark needs no memory.
        self._dark = [
            (_CONTROL + 8 * pin, _SIO | _FORCE_OUTPUT | (_FORCE_HIGH if inverted else _FORCE_LOW))
            for pin, inverted in self._inverted.items()
        ]
        for led in range(DIRECT_LEDS):
            for pin in led_pins(settings, led):
                self._inverted[pin] = settings["common_anode"]
                # Not driven at all, which is dark even if the settings have the wiring wrong.
                self._dark.append((_CONTROL + 8 * pin, _NOTHING))
        self.darken()
        for pin, inverted in self._inverted.items():
            mem32[_PAD + 4 * pin] = _INPUT_AND_12_MA | (_PULL_UP if inverted else _PULL_DOWN)
        self._button = settings["button_pin"]
        mem32[_CONTROL + 8 * self._button] = _NOTHING
        mem32[_PAD + 4 * self._button] = _INPUT_AND_12_MA | _PULL_UP

    def darken(self) -> None:
        """Force every output dark, whatever PIO, PWM and DMA are doing."""
        for address, value in self._dark:
            mem32[address] = value

    def release(self) -> None:
        """Stop driving the outputs, before another pin map takes over."""
        for address, _ in self._dark:
            mem32[address] = _NOTHING

    def connect(self, pin: int, function: int) -> None:
        """Hand an output to PWM or PIO."""
        mem32[_CONTROL + 8 * pin] = function | (_INVERT if self._inverted[pin] else 0)

    def pressed(self) -> bool:
        """Whether the button is down."""
        return not mem32[_INPUTS] >> self._button & 1


def make_analog(pin: int) -> None:
    """Take the digital input and the pulls off an ADC pin."""
    mem32[_CONTROL + 8 * pin] = _NOTHING
    mem32[_PAD + 4 * pin] = 0x80
