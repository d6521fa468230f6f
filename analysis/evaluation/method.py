"""How to evaluate: the user's choices, and the defaults that fill them in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from analysis.errors import SourceError
from decoder.published.papers import PAPERS, Paper
from decoder.recipes import check_names
from paradigms.protocol.decoding import Decoding

if TYPE_CHECKING:
    from decoder.prior.prior import Prior

SCHEMES = ("block", "time", "kfold")
MAX_PERMUTATIONS, MAX_FOLDS = 10_000, 1_000
_QUICK_FOLDS = 3
_NO_PAPER = Paper(n_folds=5, clean="eog")


@dataclass(frozen=True)
class Method:
    """What is left as None comes from the session's protocol, or from the recipe's paper.

    `folds` is k for the scheme "kfold". For "block" and "time" it is the most folds to use:
    neighbouring blocks are grouped to fit. `permutations` of None picks an affordable number.
    """

    recipe: str | None = None
    clean: str | None = None
    options: Mapping[str, Any] | None = None
    scheme: str = "block"
    folds: int | None = None
    balance: bool | None = None
    permutations: int | None = None
    seed: int = 0
    prior: Prior | None = None

    def __post_init__(self) -> None:
        check_names(self.recipe or "auto", self.clean or "eog")
        if self.scheme not in SCHEMES:
            raise SourceError(f"There is no scheme {self.scheme!r}. Choose {', '.join(SCHEMES)}.")
        if self.folds is not None and not 2 <= self.folds <= MAX_FOLDS:
            raise SourceError(f"--folds must be from 2 to {MAX_FOLDS}, not {self.folds}.")
        if not 0 <= (self.permutations or 0) <= MAX_PERMUTATIONS:
            raise SourceError(
                f"--permutations must be from 0 to {MAX_PERMUTATIONS}, not {self.permutations}."
            )

    @property
    def has_published_selection(self) -> bool:
        """Whether Kim's own score, which selects on its test trials, is asked for as well."""
        paper, options = PAPERS.get(self.recipe or "", _NO_PAPER), self.options or {}
        return paper.has_published_selection and options.get("selection") == "published"

    def quickened(self) -> Method:
        """Few folds and no permutations, unless they were asked for."""
        return replace(self, folds=self.folds or _QUICK_FOLDS, permutations=self.permutations or 0)

    def filled_in(self, decoding: Decoding | None) -> Method:
        """A protocol's options belong to its recipe, and are not handed to another."""
        stored = decoding.recipe if decoding and decoding.recipe != "cursor" else "auto"
        recipe = self.recipe or stored
        inherited = decoding.options if decoding and decoding.recipe == recipe else {}
        paper = PAPERS.get(recipe, _NO_PAPER)
        return replace(
            self,
            recipe=recipe,
            clean=self.clean or (decoding.clean if decoding else "eog"),
            options={**inherited, **(self.options or {})},
            folds=self.folds or (paper.n_folds if self.scheme == "kfold" else None),
            balance=paper.balanced if self.balance is None else self.balance,
        )
