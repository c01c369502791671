"""Speed and memory. `docs/benchmarks.md` gives the method and the figures."""
