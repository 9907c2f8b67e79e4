"""Random numbers and the exponential, in arithmetic that gives the same bits on every CPU."""

import numpy as np

from sim.kernel import inline_kernel

# What a number is drawn for.
CHOICE = 0
TIE = 1
FRICTION = 2
GLANCE = 3
RESTART = 4
SWAP = 5


@inline_kernel
def uniform(seed: int, step: int, person: int, purpose: int) -> float:
    """A number in [0, 1) by SplitMix64. It depends on nothing but the arguments, so cases share it."""
    counter = np.uint64((step << 23) + (person << 3) + purpose)
    z = np.uint64(seed) + counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) / 2.0**53


@inline_kernel
def decay(x: float) -> float:
    """exp(-x) for x >= 0, to within 1e-9."""
    if x > 25:
        return 0.0
    h = x / 64
    value = 1 - h * (1 - h * (1 / 2 - h * (1 / 6 - h * (1 / 24 - h * (1 / 120 - h / 720)))))
    for _ in range(6):
        value *= value
    return value
