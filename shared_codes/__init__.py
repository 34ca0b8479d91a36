"""Codes, waveforms, edge schedules and the wire protocol: one source for host and board.

Everything here runs on CPython and MicroPython, so it uses integers only and imports neither
numpy nor typing. `shared_codes.codes` is public; the modules with an underscore are private.
"""
