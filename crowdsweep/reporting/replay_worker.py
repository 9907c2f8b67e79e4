"""A process of `background`. For each run it sends a byte once it has the kernels, and one at the end."""

import os
import pickle
import sys
from functools import partial

from crowdsweep.reporting.garbage import few_collections


@few_collections()
def serve() -> None:
    """Until its input ends, which it also does if the report's process is killed."""
    from sim.run import simulate, warm_up
    from sweep.execution.cores import compiling_on_all_cores
    from sweep.execution.pool.warming import take_turns

    warm = set()
    while True:
        scenario, seed, run, frame_rate, file = pickle.load(sys.stdin.buffer)
        if (kind := scenario.model.kind) not in warm:
            with compiling_on_all_cores(None):
                take_turns(kind, partial(warm_up, scenario))
            warm.add(kind)
        os.write(sys.stdout.fileno(), b".")
        with file.open("wb") as answer:
            pickle.dump(simulate(scenario, seed, run, frame_rate=frame_rate), answer, pickle.HIGHEST_PROTOCOL)
        os.write(sys.stdout.fileno(), b".")


if __name__ == "__main__":
    serve()
