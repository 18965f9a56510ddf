"""The named methods. Each is data: a choice of one part for every role."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Preset:
    """``parts`` maps each role to a part's name, or to a mapping of its name and options."""

    summary: str
    parts: dict[str, str | dict[str, Any]]
    max_calls: int = 300


DEFAULT_METHOD = "sbalq"

PRESETS: dict[str, Preset] = {
    "sbalq": Preset(
        "Semi-Bayesian active learning quadrature: a Gaussian process for very small Pf",
        {
            "design": "hammersley-ball",
            "surrogate": "gp",
            "estimator": "hyper-shell",
            "learning": "misclassification",
            "batch": "influence",
            "stop": "misclassified-share",
        },
    ),
}
