"""How each paper cleaned and scored its recipe. Importing this loads nothing heavy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Paper:
    """`n_folds` shuffled folds; `balanced` if classes were first cut to one size at random."""

    n_folds: int
    clean: str
    balanced: bool = False
    has_published_selection: bool = False


# Kim's recipes reject components themselves. Iturralde et al. give no size for their splits.
PAPERS = {
    "hammon": Paper(4, "dipole", balanced=True),
    "li": Paper(10, "ica"),
    "kim-windows": Paper(8, "none", has_published_selection=True),
    "kim-ersp": Paper(5, "none", has_published_selection=True),
    **{
        f"iturralde-{name}": Paper(10, "none")
        for name in ("diffusion", "spectral", "template", "combined")
    },
}
