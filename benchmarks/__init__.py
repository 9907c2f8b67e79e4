"""Speed and memory measurements; `scripts/benchmark` runs them."""
