"""A simulated person: hand, eyes and EEG. It tests the software and is no evidence about brains."""
