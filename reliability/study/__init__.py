"""The study: its file, its random variables and its limit state."""

from reliability.study.inputs import InputModel
from reliability.study.study import Study
from reliability.study.system import System

__all__ = ["InputModel", "Study", "System"]
