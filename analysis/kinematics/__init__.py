"""Reaches and saccades."""
