"""From markers and files to labelled epochs."""
