"""Scores that cannot flatter: held-out accuracy beside chance and the controls."""

from analysis.evaluation.cross_validation import cross_validate, score_model
from analysis.evaluation.eyes import EyeControl, eye_control
from analysis.evaluation.known import KnownStart
from analysis.evaluation.metrics import Scores

__all__ = ["EyeControl", "KnownStart", "Scores", "cross_validate", "eye_control", "score_model"]
