"""How a board is wired. The host reads these from a TOML file, and the board keeps them."""

from shared_codes._program import DIRECT_LEDS, require

SETTINGS_VERSION = 1
COLOUR_NAMES = ("red", "green", "blue")
CHAIN_PINS = ("chain_data_pin", "chain_clock_pin", "chain_latch_pin", "chain_enable_pin")
MARK_WIDTHS = 3  # the pulse at a trial's start is this many times as wide as a cycle's
FIRST_ADC_PIN = 26

# Each LED's pins lie on one PWM slice of the RP2040, which sine and triangle need.
DEFAULTS = {
    "version": SETTINGS_VERSION,
    "red_pins": [16, 18, 20, 22],
    "green_pins": [0, 2, 4, 6],
    "blue_pins": [1, 3, 5, 7],
    "trigger_pin": 8,
    "button_pin": 9,
    "chain_data_pin": 10,
    "chain_clock_pin": 11,
    "chain_latch_pin": 12,
    "chain_enable_pin": 13,
    "common_anode": False,
    "red_percent": 100,
    "green_percent": 100,
    "blue_percent": 100,
    "trigger_ms": 20,
    "trigger_active_low": False,
    "longest_run_s": 1800,
    "trim_ppm": 0,
}

_RANGES = {
    "version": (SETTINGS_VERSION, SETTINGS_VERSION),
    "red_percent": (1, 100),
    "green_percent": (1, 100),
    "blue_percent": (1, 100),
    "trigger_ms": (1, 50),
    "longest_run_s": (1, 14400),
    "trim_ppm": (-20000, 20000),
}


def complete_settings(given: dict) -> dict:
    """`given` with defaults filled in. Raises ValueError at the first value that cannot work."""
    settings = dict(DEFAULTS)
    settings.update(given)
    users = {}
    for key, value in settings.items():
        if key in _RANGES:
            require(value, _RANGES[key][0], _RANGES[key][1], key)
        elif key not in DEFAULTS:
            raise ValueError(f"{key!r} is not a setting")
        elif isinstance(DEFAULTS[key], bool):
            if not isinstance(value, bool):
                raise ValueError(f"{key} must be true or false, not {value!r}")
        else:
            pins = value if key.endswith("pins") else [value]
            if not isinstance(pins, list) or (pins is value and len(pins) != DIRECT_LEDS):
                raise ValueError(f"{key} must list {DIRECT_LEDS} pins, not {value!r}")
            for pin in pins:
                require(pin, 0, 29, key)
                if pin == FIRST_ADC_PIN:
                    raise ValueError(f"{key} uses pin {pin}, which is the photodiode's")
                if pin in users:
                    raise ValueError(f"pin {pin} is in both {users[pin]} and {key}")
                users[pin] = key
    return settings


def led_pins(settings: dict, led: int) -> "list[int]":
    """The red, green and blue pins of one LED."""
    return [settings[name + "_pins"][led] for name in COLOUR_NAMES]


def percents(settings: dict) -> "list[int]":
    """The brightness of red, green and blue."""
    return [settings[name + "_percent"] for name in COLOUR_NAMES]
