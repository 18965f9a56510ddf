"""The register of parts: a name for each, by role. A new part is one line here."""

from importlib import import_module

from reliability.protocols import Part

# Values are "module:class" below this package, imported only when a method asks for them.
PARTS: dict[str, dict[str, str]] = {
    "design": {
        "hammersley-ball": "learning.designs:HammersleyBall",
    },
    "surrogate": {
        "gp": "surrogates.gaussian_process:GaussianProcess",
    },
    "estimator": {
        "hyper-shell": "estimators.hyper_shell:HyperShell",
    },
    "learning": {
        "misclassification": "learning.functions:Misclassification",
    },
    "batch": {
        "influence": "learning.influence:Influence",
    },
    "stop": {
        "misclassified-share": "learning.stopping:MisclassifiedShare",
    },
}


def part_class(role: str, name: str) -> type[Part]:
    module, attribute = PARTS[role][name].split(":")
    return getattr(import_module(f"reliability.{module}"), attribute)
