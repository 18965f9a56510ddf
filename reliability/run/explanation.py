"""A result that release 2 pickled finds its failure points under this path."""

from reliability.explain.explanation import FailurePoint

__all__ = ["FailurePoint"]
