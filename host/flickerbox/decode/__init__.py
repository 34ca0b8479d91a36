"""Decoders, their numba kernels and the model file. Arrays in, arrays out."""
