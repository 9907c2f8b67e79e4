"""Arrays for vectors. One that straddles two cache lines costs twice as much to load or store."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...], kind: DTypeLike = np.float32) -> NDArray[Any]:
    """Each row starts a cache line, and so may be longer than was asked for."""
    size = np.dtype(kind).itemsize
    rows, lines = math.prod(shape[:-1]), -(-shape[-1] * size // _CACHE_LINE)
    space = np.zeros((rows * lines + 1) * _CACHE_LINE, np.uint8)
    start = -space.__array_interface__["data"][0] % _CACHE_LINE
    return np.ndarray((*shape[:-1], lines * _CACHE_LINE // size), kind, space, start)
