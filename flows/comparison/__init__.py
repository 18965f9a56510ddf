"""Studies x methods x seeds: each cell is a run in the home, made by a worker process."""

from flows.comparison.launch import run_comparison

__all__ = ["run_comparison"]
