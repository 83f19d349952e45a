"""Differences between two states."""
