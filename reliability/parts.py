"""The register of parts: a name for each, by role. A new part is one line here."""

from importlib import import_module

from reliability.protocols import Part

# Values are "module:class" below this package, imported only when a method asks for them.
PARTS: dict[str, dict[str, str]] = {
    "design": {
        "hammersley-ball": "learning.designs:HammersleyBall",
        "hammersley-box": "learning.palx:HammersleyBox",
        "latin-hypercube": "learning.designs:LatinHypercube",
        "spread-directions": "learning.spread_design:SpreadDirections",
        "nested": "learning.nested:NestedDesign",
    },
    "surrogate": {
        "gp": "surrogates.gaussian_process:GaussianProcess",
        "xgboost": "surrogates.boosted_trees:BoostedTrees",
        "elm": "surrogates.elm:ElmEnsemble",
        "svr": "surrogates.svr:SupportVectors",
        "layered-gp": "surrogates.layered.surrogate:LayeredProcess",
        "co-kriging": "surrogates.co_kriging:CoKriging",
        "nargp": "surrogates.nargp:NonlinearAutoregression",
    },
    "estimator": {
        "hyper-shell": "estimators.hyper_shell:HyperShell",
        "variance-amplified": "estimators.variance_amplified:VarianceAmplified",
        "population": "estimators.population:Population",
        "monte-carlo": "estimators.monte_carlo:MonteCarlo",
        "posterior": "estimators.posterior:Posterior",
    },
    "learning": {
        "misclassification": "learning.functions:Misclassification",
        "u": "learning.functions:U",
        "eff": "learning.functions:ExpectedFeasibility",
        "eif": "learning.functions:ExpectedImprovement",
        "h": "learning.functions:Entropy",
        "lsc": "learning.pbalc:LeftShift",
        "rsc": "learning.pbalc:RightShift",
        "lsrsc": "learning.pbalc:BothShifts",
        "pvweuc": "learning.palx:Pvweuc",
        "l": "learning.asvr:L",
        "psi-m": "learning.asvr:PsiM",
        "p": "learning.asvr:P",
    },
    "batch": {
        "influence": "learning.influence:Influence",
        "believer": "learning.believer:Believer",
        "variance-reduction": "learning.variance_reduction:VarianceReduction",
        "nested": "learning.nested:NestedBatch",
    },
    "stop": {
        "misclassified-share": "learning.stopping:MisclassifiedShare",
        "min-u": "learning.stopping:MinimumU",
        "max-eff": "learning.stopping:MaximumFeasibility",
        "max-eif": "learning.stopping:MaximumImprovement",
        "max-h": "learning.stopping:MaximumEntropy",
        "left-shift": "learning.pbalc:LeftShiftShare",
        "right-shift": "learning.pbalc:RightShiftShare",
        "both-shifts": "learning.pbalc:BothShiftsShare",
        "deviation-bound": "learning.palx:DeviationBound",
        "u-or-share": "learning.acelm:UOrShare",
        "stability": "learning.asvr:Stability",
        "probed-interval": "learning.interval:ProbedInterval",
    },
}


def part_class(role: str, name: str) -> type[Part]:
    module, attribute = PARTS[role][name].split(":")
    return getattr(import_module(f"reliability.{module}"), attribute)
