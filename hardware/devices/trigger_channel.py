"""What the values of a sampled trigger channel mean."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Brain Products' programs send a code once, and this between codes.
NO_TRIGGER = -1


def trigger_levels(values: NDArray[Any], mask: int) -> NDArray[np.int64]:
    """The lines in `mask` of each value, which may arrive signed or as a float. 0 is idle."""
    whole = np.rint(np.nan_to_num(values, posinf=0, neginf=0)).astype(np.int64)
    return np.where(whole == NO_TRIGGER, 0, whole & mask)
