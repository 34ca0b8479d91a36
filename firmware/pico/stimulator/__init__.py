"""The Pico's firmware. PIO, PWM, DMA and the ADC keep time; Python only sets them up.

Addresses and bit fields are those of the RP2040 datasheet.
"""
