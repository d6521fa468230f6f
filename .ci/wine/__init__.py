"""Windows Python under Wine. It uses the standard library alone, so any Python 3.11 starts it."""
