"""Evaluating a folder of subjects and days."""

from analysis.study.days import Day, find_days, is_study
from analysis.study.jobs import run_study
from analysis.study.summary import Study

__all__ = ["Day", "Study", "find_days", "is_study", "run_study"]
