"""Drivers for amplifiers, trackers, LEDs and trigger ports."""
