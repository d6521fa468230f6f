"""Following an experiment that another program runs."""
