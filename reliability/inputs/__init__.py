"""Random variables: marginals, fits, dependence, fields, and the map to standard normal space."""

from reliability.inputs.model import InputModel

__all__ = ["InputModel"]
