"""The code of a logged surrogate. MLflow copies this file into the model and runs it to load it."""

from typing import Any

import numpy as np
import pandas as pd
from mlflow import MlflowException
from mlflow.models import set_model
from mlflow.pyfunc.model import PythonModel, PythonModelContext

from reliability import StudyError, load_surrogate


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
        try:
            table = self._as_table(model_input)
            mean, std = self.surrogate.predict(table)
        except (StudyError, ValueError, TypeError) as error:
            # MLflow's server passes on the message of no other exception.
            raise MlflowException.invalid_parameter_value(str(error)) from error
        columns: dict[str, Any] = {"mean": mean, "std": std}
        for name, values in self.surrogate.predict_responses(table).items():
            columns[f"response.{name}"] = values.tolist()
        return pd.DataFrame(columns, index=table.index)

    def _as_table(self, given: Any) -> pd.DataFrame:
        """From a data frame, a list of rows, or a mapping of columns or of single numbers."""
        inputs = self.surrogate.inputs
        is_row = isinstance(given, dict) and all(
            np.ndim(value) == bool(inputs.sizes.get(name)) for name, value in given.items()
        )
        if isinstance(given, dict) and not is_row:
            given = {name: list(x) if np.ndim(x) > 1 else x for name, x in given.items()}
        table = pd.DataFrame([given] if is_row else given)
        # An array comes as one column of arrays, or as a column for each element.
        wanted = [[name] if name in table else inputs.titles_of(name) for name in inputs.names]
        titles = [title for group in wanted for title in group]
        if missing := [title for title in titles if title not in table]:
            raise ValueError(f"Model is missing inputs {missing[:10]}.")
        return table[titles]


set_model(SurrogateModel())
