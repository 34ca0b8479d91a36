"""One interface over the Pico and the Uno, and the means to find and flash them."""
