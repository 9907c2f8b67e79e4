import numpy as np

from sim.people.random_numbers import random_words, uniform_numbers
from sim.random_streams import RandomStreams

COUNTS = {("placement", f"group {number}"): number % 40 for number in range(300)}


def test_they_are_the_numbers_of_numpys_generators():
    streams = RandomStreams(2**62, -7)
    uniform = [streams.generator(*purpose).random(count) for purpose, count in COUNTS.items()]
    whole = [streams.generator(*purpose).integers(2**63, size=count) for purpose, count in COUNTS.items()]
    assert uniform_numbers(streams, COUNTS).tolist() == np.concatenate(uniform).tolist()
    assert (random_words(streams, COUNTS) >> 1).tolist() == np.concatenate(whole).tolist()
