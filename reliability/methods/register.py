"""The register of parts: a name for each, by role. A new part is one line here."""

from importlib import import_module

from reliability.core.protocols import Part

# Values are "module:class" below this package, imported only when a method asks for them.
PARTS: dict[str, dict[str, str]] = {
    "design": {
        "hammersley-ball": "designs.space_filling:HammersleyBall",
        "hammersley-box": "designs.space_filling:HammersleyBox",
        "latin-hypercube": "designs.space_filling:LatinHypercube",
        "spread-directions": "auto.design:SpreadDirections",
        "nested": "designs.nested:NestedDesign",
    },
    "surrogate": {
        "gp": "surrogates.gaussian_process:GaussianProcess",
        "xgboost": "surrogates.boosted_trees:BoostedTrees",
        "elm": "surrogates.elm:ElmEnsemble",
        "svr": "surrogates.svr:SupportVectors",
        "layered-gp": "auto.emulator.surrogate:LayeredProcess",
        "co-kriging": "surrogates.co_kriging:CoKriging",
        "nargp": "surrogates.nargp:NonlinearAutoregression",
    },
    "estimator": {
        "hyper-shell": "estimators.hyper_shell:HyperShell",
        "variance-amplified": "estimators.variance_amplified:VarianceAmplified",
        "population": "estimators.population:Population",
        "monte-carlo": "estimators.monte_carlo:MonteCarlo",
        "posterior": "auto.estimator:Posterior",
    },
    "learning": {
        "misclassification": "learning_functions.pointwise:Misclassification",
        "u": "learning_functions.pointwise:U",
        "eff": "learning_functions.pointwise:ExpectedFeasibility",
        "eif": "learning_functions.pointwise:ExpectedImprovement",
        "h": "learning_functions.pointwise:Entropy",
        "lsc": "learning_functions.pbalc:LeftShift",
        "rsc": "learning_functions.pbalc:RightShift",
        "lsrsc": "learning_functions.pbalc:BothShifts",
        "pvweuc": "learning_functions.palx:Pvweuc",
        "l": "learning_functions.asvr:L",
        "psi-m": "learning_functions.asvr:PsiM",
        "p": "learning_functions.asvr:P",
    },
    "batch": {
        "influence": "batch_rules.influence:Influence",
        "believer": "batch_rules.believer:Believer",
        "variance-reduction": "auto.batch_rule:VarianceReduction",
        "nested": "batch_rules.nested:NestedBatch",
    },
    "stop": {
        "misclassified-share": "stopping_rules.thresholds:MisclassifiedShare",
        "min-u": "stopping_rules.thresholds:MinimumU",
        "max-eff": "stopping_rules.thresholds:MaximumFeasibility",
        "max-eif": "stopping_rules.thresholds:MaximumImprovement",
        "max-h": "stopping_rules.thresholds:MaximumEntropy",
        "left-shift": "stopping_rules.pbalc:LeftShiftShare",
        "right-shift": "stopping_rules.pbalc:RightShiftShare",
        "both-shifts": "stopping_rules.pbalc:BothShiftsShare",
        "deviation-bound": "stopping_rules.palx:DeviationBound",
        "u-or-share": "stopping_rules.acelm:UOrShare",
        "stability": "stopping_rules.asvr:Stability",
        "probed-interval": "auto.stopping_rule:ProbedInterval",
    },
}


def part_class(role: str, name: str) -> type[Part]:
    module, attribute = PARTS[role][name].split(":")
    return getattr(import_module(f"reliability.methods.{module}"), attribute)
