"""Scores that cannot flatter: held-out accuracy beside chance and the controls."""

from analysis.evaluation.cross_validation import cross_validate, score_model
from analysis.evaluation.eyes import EyeControl, eye_control
from analysis.evaluation.known import KnownStart
from analysis.evaluation.method import Method
from analysis.evaluation.metrics import Scores
from analysis.evaluation.result import Evaluation
from analysis.evaluation.scoring import evaluate, evaluate_sources

__all__ = [
    "Evaluation",
    "EyeControl",
    "KnownStart",
    "Method",
    "Scores",
    "cross_validate",
    "evaluate",
    "evaluate_sources",
    "eye_control",
    "score_model",
]
