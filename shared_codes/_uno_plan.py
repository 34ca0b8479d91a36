"""The Uno's pins, limits and payloads. Its header is generated from the numbers here."""

CLOCK_HZ = 16_000_000
CARRIER_TICKS = 2048  # 7.8 kHz
MAX_CONVERSIONS_HZ = 3000
MAX_CODE_BITS = 128
SHORTEST_STEP = 8000
LONGEST_STEP = 1_920_000_000

# Arduino numbers, with A0 as 14. Pin 13 is left alone because the bootloader blinks it.
RED_PINS = (2, 4, 7, 8)
GREEN_PINS = (3, 5, 6, 11)  # the four PWM outputs that do not need Timer1
BLUE_PINS = (9, 10, 12, 17)
TRIGGER_PIN = 18
BUTTON_PIN = 19

LANE_SWITCHED = 1
LANE_SINE = 2
LANE_TRIANGLE = 3

SETTINGS_FORMAT = "<B??BHh"  # version, anode, trigger low, trigger ms, longest run s, trim ppm
LOAD_FORMAT = "<BBI"  # colours, ticks added to the first trigger pulse; then the lanes
LANE_FORMAT = "<BBQQQ"  # kind, bits, first change, even step, odd step (32.32 ticks); then the bits
