"""Reaching experiments with EEG."""
