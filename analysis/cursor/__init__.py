"""The cursor controller offline: fitting, scoring, and the measures of a cursor session."""
