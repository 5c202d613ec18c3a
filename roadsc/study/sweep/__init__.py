"""Run a study file: many cities, algorithms, metrics, parameters and seeds."""

from roadsc.study.sweep.result import SweepResult
from roadsc.study.sweep.run import sweep

__all__ = ["SweepResult", "sweep"]
