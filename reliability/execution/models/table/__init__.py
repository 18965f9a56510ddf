"""A column of a table that a solver wrote for people: no format is stated, and none is assumed.

A row that is passed over could be the peak. So whatever may be a damaged row fails the call.
"""

from reliability.execution.models.table.column import read_column

__all__ = ["read_column"]
