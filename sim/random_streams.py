"""Random numbers: one stream for each purpose, so that cases share theirs as far as they can."""

import hashlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RandomStreams:
    """The random numbers of one run. They do not depend on the case."""

    seed: int
    run: int

    def generator(self, *purpose: str) -> np.random.Generator:
        """A fresh generator for a purpose such as `("placement", "audience")`.

        Draw only `random`, `integers` and `permutation` from it: the other methods call the system's
        mathematics library, whose last bit differs between CPUs.
        """
        return np.random.Generator(np.random.PCG64(int.from_bytes(self.entropy(*purpose), "little")))

    def entropy(self, *purpose: str) -> bytes:
        """The 16 bytes that seed a purpose's stream."""
        name = repr((int(self.seed), int(self.run), purpose))
        return hashlib.blake2b(name.encode(), digest_size=16).digest()
