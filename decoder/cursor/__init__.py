"""Cursor control from sensorimotor rhythms: McFarland, Sarnacki and Wolpaw (2010)."""
