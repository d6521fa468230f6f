"""Running a task: the order of trials, and each trial frame by frame."""
