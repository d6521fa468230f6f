"""Lost samples, from the number that a board gives each package."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Counting:
    """The number rises by `step` for each package of `n_samples`, and wraps at `modulus`."""

    modulus: int
    step: int = 1
    n_samples: int = 1

    def lost_before(self, packages: NDArray[np.float64], last: float) -> NDArray[np.int64]:
        """How many samples are missing before each one. `last` is the previous sample's number."""
        rises = np.nan_to_num(np.diff(packages, prepend=last) % self.modulus)
        return np.maximum(rises // self.step - 1, 0).astype(np.int64) * self.n_samples


_MUSE = Counting(2**16, n_samples=12)
#: From BrainFlow's source. Other boards count in ways of their own, or not at all.
COUNTING = {
    "synthetic": Counting(256),
    "cyton": Counting(256),
    "cyton_daisy": Counting(256, step=2),
    "unicorn": Counting(2**32),
    "muse_2": _MUSE,
    "muse_s": _MUSE,
    "muse_2016": _MUSE,
}
