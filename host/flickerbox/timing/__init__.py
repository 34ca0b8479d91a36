"""Photodiode analysis and its report."""
