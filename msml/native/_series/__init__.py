"""Charge series: find them among the peaks, and fit them to the spectrum."""
