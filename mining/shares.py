"""From a share that a user gave to a count."""

import math
from fractions import Fraction


def least_count(share: float | Fraction, whole: int) -> int:
    """Rounded up, from the share as it was written: 0.07 of 100 is 7."""
    return max(1, math.ceil(Fraction(str(share)) * whole))
