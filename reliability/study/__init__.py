"""The study file: its keys, and the `Study` that they make."""

from reliability.study.study import Study
from reliability.study.system import System

__all__ = ["Study", "System"]
