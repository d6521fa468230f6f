"""The figures of each task's paper, with this recording's scores beside the published ones."""
