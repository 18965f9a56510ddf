import math

import pytest
from scipy.special import ndtr


class Rod:
    """g = width * R - S - limit, for normal R and S. The model keeps a log of its calls."""

    def __init__(self):
        self.calls = []

    def margin(self, R, S, width, limit):
        self.calls.append({"R": R, "S": S, "width": width})
        return width * R - S - limit

    def responses(self, R, S, width):
        self.calls.append({"R": R, "S": S, "width": width})
        return {"reserve": width * R - S}

    def study(self, form="margin", **keys):
        forms = {
            "margin": {"python": self.margin},
            "responses": {"python": self.responses, "expression": "reserve - limit"},
            "formula": {"expression": "width * R - S - limit"},
        }
        variables = {
            "R": {"distribution": "normal", "mean": 10, "std": 1},
            "S": {"distribution": "normal", "mean": 5, "std": 1},
            "width": {"value": 1, "unit": "m"},
            "limit": 0,
        }
        return {"variables": variables, "limit_state": forms[form], **keys}

    @staticmethod
    def beta(width=1, limit=0, load=5):
        return (10 * width - load - limit) / math.hypot(width, 1)

    def pf(self, **values):
        return float(ndtr(-self.beta(**values)))


@pytest.fixture
def rod():
    return Rod()
