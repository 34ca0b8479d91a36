"""The loop that joins board, amplifier and decoder; calibration; outputs."""
