"""Ishigami's function on (-π, π)³, and the parts of its variance in closed form."""

import numpy as np

A, B = 7, 0.1
_FIRST, _SECOND, _FIRST_WITH_THIRD = (1 + B * np.pi**4 / 5) ** 2 / 2, A**2 / 8, 8 * B**2 * np.pi**8 / 225
VARIANCE = _FIRST + _SECOND + _FIRST_WITH_THIRD
FIRST_ORDER = (_FIRST, _SECOND, 0)
TOTAL = (_FIRST + _FIRST_WITH_THIRD, _SECOND, _FIRST_WITH_THIRD)


def ishigami(first, second, third):
    return np.sin(first) * (1 + B * third**4) + A * np.sin(second) ** 2
