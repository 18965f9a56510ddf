"""The named methods. Each is data: a choice of one part for every role."""

from dataclasses import dataclass
from typing import Any

from reliability.methods.direct.algorithm import Algorithm
from reliability.methods.direct.form import Form
from reliability.methods.direct.monte_carlo import CrudeMonteCarlo
from reliability.methods.direct.subset import SubsetSimulation

Parts = dict[str, str | dict[str, Any]]


@dataclass(frozen=True)
class Preset:
    """``parts`` maps each role to a part's name, or to a mapping of its name and options.

    A method on g itself has no parts, but an ``algorithm``. One that ``yields_to_audit`` takes
    the answer of a formula's audit where its own is wrong or open. A published method does not.
    """

    summary: str
    parts: Parts
    max_calls: int = 300
    algorithm: type[Algorithm] | None = None
    yields_to_audit: bool = False


DEFAULT_METHOD = "auto"

_SBALQ: Parts = {
    "design": "hammersley-ball",
    "surrogate": "gp",
    "estimator": "hyper-shell",
    "learning": "misclassification",
    "batch": "influence",
    "stop": "misclassified-share",
}
_TWO_FIDELITIES: Parts = {
    "design": "nested",
    "estimator": {"name": "monte-carlo", "sequence": "sobol", "size": 8192},
    "learning": "u",
    "batch": "nested",
    "stop": "min-u",
}
_AMONG_SAMPLES = {"name": "influence", "refine": False}

PRESETS: dict[str, Preset] = {
    "auto": Preset(
        "The default: the fewest calls, and an interval that has been put to the test",
        {
            "design": "spread-directions",
            "surrogate": "layered-gp",
            "estimator": "posterior",
            "learning": "u",
            "batch": "variance-reduction",
            "stop": "probed-interval",
        },
        yields_to_audit=True,
    ),
    "sbalq": Preset("Semi-Bayesian quadrature: a Gaussian process for very small Pf", _SBALQ),
    "palx": Preset(
        "Parallel active learning with boosted trees on a smooth trend",
        {
            "design": "hammersley-box",
            "surrogate": "xgboost",
            "estimator": "variance-amplified",
            "learning": "pvweuc",
            "batch": "believer",
            "stop": "deviation-bound",
        },
    ),
    "acelm-pmc": Preset(
        "Screened extreme learning machines with population Monte Carlo",
        {
            "design": {"name": "latin-hypercube", "size": 20},
            "surrogate": "elm",
            "estimator": "population",
            "learning": "u",
            "batch": _AMONG_SAMPLES,
            "stop": "u-or-share",
        },
    ),
    "asvr-mcs": Preset(
        "Support vector regression on a Monte Carlo pool, for Pf above about 1e-5",
        {
            "design": "latin-hypercube",
            "surrogate": "svr",
            "estimator": "monte-carlo",
            "learning": "p",
            "batch": _AMONG_SAMPLES,
            "stop": "stability",
        },
    ),
    "mf-kriging": Preset(
        "Linear autoregression on a cheap model, with a quasi-Monte Carlo pool",
        _TWO_FIDELITIES | {"surrogate": "co-kriging"},
    ),
    "mf-gp": Preset(
        "Nonlinear autoregression on a cheap model, with a quasi-Monte Carlo pool",
        _TWO_FIDELITIES | {"surrogate": "nargp"},
    ),
    "ak-mcs": Preset(
        "Kriging on a Monte Carlo pool, for Pf above about 1e-5",
        {
            "design": {"name": "latin-hypercube", "size": 12},
            "surrogate": "gp",
            "estimator": "monte-carlo",
            "learning": "u",
            "batch": _AMONG_SAMPLES,
            "stop": "min-u",
        },
    ),
    "pbalc1": Preset(
        "Partially Bayesian cubature: Pf against its lower band",
        _SBALQ | {"learning": "lsc", "stop": "left-shift"},
    ),
    "pbalc2": Preset(
        "Partially Bayesian cubature: Pf against its upper band",
        _SBALQ | {"learning": "rsc", "stop": "right-shift"},
    ),
    "pbalc3": Preset(
        "Partially Bayesian cubature: the band on both sides of Pf",
        _SBALQ | {"learning": "lsrsc", "stop": "both-shifts"},
    ),
    "mcs": Preset("Monte Carlo on g itself, for a cheap model", {}, 10_000_000, CrudeMonteCarlo),
    "subset": Preset("Subset simulation on g itself, for small Pf", {}, 200_000, SubsetSimulation),
    "form": Preset("First-order approximation, with no error estimate", {}, 2_000, Form),
}
