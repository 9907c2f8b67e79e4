"""Runs the named parts of the benchmark, or all. A part is a module here with a `main` function."""

import pkgutil
import sys
from importlib import import_module

import benchmarks

parts = [part.name for part in pkgutil.iter_modules(benchmarks.__path__) if not part.name.startswith("_")]
if unknown := set(sys.argv[1:]) - set(parts):
    sys.exit(f"No such part: {', '.join(sorted(unknown))}. Choose from: {', '.join(parts)}.")
for name in sys.argv[1:] or parts:
    print(f"\n== {name}", flush=True)
    import_module(f"benchmarks.{name}").main()
