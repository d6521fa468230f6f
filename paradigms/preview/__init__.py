"""Trying a task with no subject: rehearsal, storyboard and pilot."""
