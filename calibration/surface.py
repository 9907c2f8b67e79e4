"""A response surface through the trials, which says where else good fits are likely to be.

It only proposes. Whether a parameter set fits is always decided by running it.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from calibration.loss import Floats

_LINEAR_RIDGE = 1e-3
_QUADRATIC_RIDGE = 1e-2
_STEP = 1e-6
_SLICE_STEPS_PER_PARAMETER = 12
_MOST_SHRINKS = 12

Function = Callable[[Floats], Floats]
"""Maps rows of points in the unit cube to a value, or a row of values, each."""


def fit_surface(points: Floats, values: Floats, weights: Floats, center: Floats) -> Function:
    """A quadratic for each column of values, by weighted ridge regression around `center`."""
    first, second = np.triu_indices(len(center))

    def terms(points: Floats) -> Floats:
        offsets = points - center
        return np.hstack([np.ones((len(points), 1)), offsets, offsets[:, first] * offsets[:, second]])

    ridge = np.diag([0.0] + [_LINEAR_RIDGE] * len(center) + [_QUADRATIC_RIDGE] * len(first))
    coefficients = np.linalg.lstsq(
        np.vstack([terms(points) * weights[:, None], ridge]),
        np.vstack([values * weights[:, None], np.zeros((len(ridge), values.shape[1]))]),
    )[0]
    return lambda points: terms(points) @ coefficients


def lowest_point(loss: Function, start: Floats) -> Floats:
    """The nearest minimum inside the unit cube."""
    steps = np.vstack([np.zeros(len(start)), _STEP * np.eye(len(start))])

    def square_and_slope(point: Floats) -> tuple[float, Floats]:
        squares = loss(point + steps) ** 2
        return squares[0], (squares[1:] - squares[0]) / _STEP

    return minimize(square_and_slope, start, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * len(start)).x


def draw_below(loss: Function, limit: float, starts: Floats, random: np.random.Generator) -> Floats:
    """Move each start, which lies below the limit, to an evenly drawn point of the cube that does too.

    Slice sampling along lines: every other line follows an axis, and the rest join two other points,
    so that they come to follow a valley that lies aslant.
    """
    points = starts.copy()
    count, size = points.shape
    for step in range(_SLICE_STEPS_PER_PARAMETER * (size + 2)):
        if step % 2:
            direction = points[random.permutation(count)] - points[random.permutation(count)]
        else:
            direction = np.eye(size)[random.integers(size, size=count)]
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = np.stack([-points / direction, (1 - points) / direction])
        back = np.where(direction != 0, ends.min(axis=0), -np.inf).max(axis=1)
        ahead = np.where(direction != 0, ends.max(axis=0), np.inf).min(axis=1)
        moving = np.flatnonzero(direction.any(axis=1))
        for _ in range(_MOST_SHRINKS):
            if not len(moving):
                break
            along = back[moving] + random.random(len(moving)) * (ahead[moving] - back[moving])
            proposed = np.clip(points[moving] + along[:, None] * direction[moving], 0, 1)
            inside = loss(proposed) <= limit
            points[moving[inside]] = proposed[inside]
            back[moving] = np.where(along < 0, along, back[moving])
            ahead[moving] = np.where(along < 0, ahead[moving], along)
            moving = moving[~inside]
    return points
