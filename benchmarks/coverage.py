"""How often the 95 % intervals hold the truth, over 1,000 repeats. The tests require 93.5 %."""

import numpy as np

from tests.sweep.analysis import test_indices, test_intervals


def main() -> None:
    names = list(test_intervals.DISTRIBUTIONS)
    found = {
        f"{runs} runs, {'independent' if block == 1 else f'blocks of {block}'}": [
            test_intervals.coverage_of_design(name, runs, block) for name in names
        ]
        for runs, block in [(20, 1), *test_intervals.DESIGNS]
    }
    for statistic in ("mean", "p95"):
        found[f"[stop] on {statistic}"] = [
            test_intervals.coverage_at_the_stop(name, statistic) for name in names
        ]
    print(f"The least of {', '.join(names)}:")
    for design, rates in found.items():
        print(f"{design:<26} mean {{:.1%}}  p95 {{:.1%}}  exceedance {{:.1%}}".format(*np.min(rates, axis=0)))
    for noise in (0, 3):
        covered, average = test_indices.repeated(noise)
        print(f"Ishigami, noise {noise}: coverage {covered.min():.1%} or more, idle total {average[7]:.4f}")
