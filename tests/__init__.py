"""A package, so that a library which installs its own `tests` cannot take this one's place."""
