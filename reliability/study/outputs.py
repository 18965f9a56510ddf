"""A result that release 2 pickled finds the outputs of its calls under this path."""

from reliability.arrays import Outputs

__all__ = ["Outputs"]
