"""The code of a logged surrogate. MLflow copies this file into the model and runs it to load it."""

from typing import Any

import pandas as pd
from mlflow.models import set_model
from mlflow.pyfunc.model import PythonModel, PythonModelContext

from reliability import load_surrogate


class SurrogateModel(PythonModel):
    """Physical inputs by name in; the mean and standard deviation of g, and the responses, out.

    A team's own surrogate loads only with ``model_config={"part": "module:Class"}``.
    """

    def load_context(self, context: PythonModelContext) -> None:
        part = (context.model_config or {}).get("part") or None
        self.surrogate = load_surrogate(context.artifacts["surrogate"], part=part)

    def predict(
        self, context: PythonModelContext, model_input: pd.DataFrame, params: Any = None
    ) -> pd.DataFrame:
        mean, std = self.surrogate.predict(model_input)
        columns: dict[str, Any] = {"mean": mean, "std": std}
        for name, values in self.surrogate.predict_responses(model_input).items():
            columns[f"response.{name}"] = values.tolist()
        return pd.DataFrame(columns, index=model_input.index)


set_model(SurrogateModel())
