"""Speed, memory and accuracy, measured. docs/benchmarks.md holds the figures."""
