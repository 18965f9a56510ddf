"""A team's own surrogate in a tracked run and in a comparison."""

import json

import mlflow
import pandas as pd
import pytest

from reliability import StudyError

TEAM = """
from reliability import Part
from reliability.methods.surrogates.gaussian_process import GaussianProcess

class Mine(Part):
    def fit(self, context):
        return GaussianProcess().fit(context)

    def restore(self, arrays, inputs, system):
        return GaussianProcess().restore(arrays, inputs, system)
"""


@pytest.fixture
def study(rareflow):
    (rareflow.folder / "team.py").write_text(TEAM)
    settings = "method: {name: sbalq, surrogate: {name: team:Mine}}"
    return rareflow.write_study("def margin(R, S): return R - S", settings=settings)


def test_its_logged_model_loads_once_the_part_is_named(rareflow, study, copy_mlflow_store):
    copy_mlflow_store(rareflow.home)
    done = rareflow("run", study, "--json")
    assert (done.returncode, json.loads(done.stdout)["warnings"]) == (0, [])
    (path,) = rareflow.home.glob("artifacts/**/MLmodel")
    with pytest.raises(StudyError, match="not built in"):
        mlflow.pyfunc.load_model(path.parent)
    part = f"{rareflow.folder}/team.py:Mine"
    model = mlflow.pyfunc.load_model(path.parent, model_config={"part": part})
    mean = model.predict(pd.DataFrame({"R": [8.0], "S": [7.0]}))["mean"]
    assert mean[0] == pytest.approx(1, abs=0.01)


def test_it_is_compared_with_the_built_in_one(rareflow, study):
    (rareflow.folder / "both.yaml").write_text(
        f"studies: [{study}]\nmethods: [sbalq, {{name: sbalq, label: own, surrogate: team:Mine}}]"
    )
    built_in, own = json.loads(rareflow("compare", "both.yaml", "--plain", "--json").stdout)
    assert (own["method"], own["converged"], own["mean_pf"]) == ("own", 1, built_in["mean_pf"])
