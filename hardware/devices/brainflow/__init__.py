"""Amplifiers that BrainFlow drives: OpenBCI, Muse, Unicorn and others."""
