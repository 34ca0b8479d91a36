"""Simulated boards, optics, amplifier and viewer. Only the command line imports these."""
