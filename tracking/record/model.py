"""A surrogate file as an MLflow model, without pickle."""

import tempfile
from pathlib import Path

import mlflow.pyfunc
import numpy as np
import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import LoggedModelOutput, RunInfo
from mlflow.models import Model, ModelSignature
from mlflow.types.schema import Array, ColSpec, DataType, Schema

from reliability.inputs import InputModel
from reliability.methods.saved_surrogate import load_surrogate
from reliability.storage.versions import package_versions

MODEL_NAME = "surrogate"


def log_model(
    client: MlflowClient,
    run: RunInfo,
    surrogate: Path,
    inputs: InputModel,
    iteration: int,
    *,
    built_in: bool,
) -> str:
    """Log the model as an output of the run, and return its URI.

    ``mlflow.pyfunc.log_model`` would need the global tracking URI and active run, which are the
    user's.
    """
    medians = inputs.to_physical(np.zeros((1, inputs.dimension)))
    example = pd.DataFrame(medians, columns=list(inputs.titles))
    responses = load_surrogate(surrogate).predict_responses(example) if built_in else {}
    outputs = [ColSpec("double", "mean"), ColSpec("double", "std")]
    for name, values in responses.items():
        kind = Array(DataType.double) if values.ndim > 1 else DataType.double
        outputs.append(ColSpec(kind, f"response.{name}"))
    # No type of MLflow's suits the inputs: a `double` column refuses integers, and its server reads
    # no CSV for `any`. So the model checks them itself.
    signature = ModelSignature(outputs=Schema(list(outputs)))
    units = {name: unit for name in inputs.names if (unit := inputs.specs[name].unit)}
    # A local label, as in torch 2.4.0+cpu, is on no public index.
    requirements = [
        f"{name}=={version.partition('+')[0]}"
        for name, version in package_versions().items()
        if name != "prefect"
    ]
    with tempfile.TemporaryDirectory() as scratch:
        # MLflow reads a path as a URI, and so misreads a home with `%` or `?` in its name.
        data = Path(scratch, "surrogate.npz")
        data.write_bytes(surrogate.read_bytes())
        folder = str(Path(scratch, MODEL_NAME))
        mlflow.pyfunc.save_model(
            folder,
            python_model=str(Path(__file__).with_name("model_code.py")),
            artifacts={"surrogate": str(data)},
            signature=signature,
            # MLflow tries an example out, which it cannot do without importing the part.
            input_example=example if built_in else None,
            metadata={"inputs": list(inputs.names)} | ({"units": units} if units else {}),
            model_config={"part": ""},
            pip_requirements=requirements,
            mlflow_model=Model(run_id=run.run_id),
        )
        model = client.create_logged_model(run.experiment_id, MODEL_NAME, run.run_id)
        client.log_model_artifacts(model.model_id, folder)
    client.finalize_logged_model(model.model_id, "READY")
    client.log_outputs(run.run_id, [LoggedModelOutput(model.model_id, iteration)])
    return model.model_uri
