"""Benchmark suites and the papers' studies."""

from .running import bench
from .suite import suites

__all__ = ["bench", "suites"]
