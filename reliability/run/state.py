"""The state of a run: what it was asked to do, and what it has done."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reliability.core.protocols import Context
from reliability.methods.method import LearningMethod, Method
from reliability.run.last_fit import LastFit
from reliability.run.ledger import Ledger
from reliability.run.query import Query
from reliability.run.resources import Resources
from reliability.run.responses import learnable_formula
from reliability.run.result import Conclusion
from reliability.run.training_data import TrainingData
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation, Plan
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import Fidelity


@dataclass(frozen=True)
class State:
    """One run. Its ``ledger`` follows from the journal; its ``resources`` end with the process."""

    study: Study
    method: Method
    journal: Journal
    resources: Resources
    folder: RunFolder | None = None
    manual: bool = False  # a person evaluates its points

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.journal, self.study.limit_states, self.method.max_calls)

    @cached_property
    def training(self) -> TrainingData:
        return TrainingData(self.study, self.journal, self.ledger, self.method.most_prior)

    @cached_property
    def last_fit(self) -> LastFit:
        return LastFit(self.method, self.journal, self.folder)

    @property
    def parts(self) -> LearningMethod:
        """The method, for the steps that only a method with a surrogate takes."""
        assert isinstance(self.method, LearningMethod)
        return self.method

    @property
    def fidelities(self) -> tuple[Fidelity, ...]:
        return ("high", "low") if self.study.low_fidelity and self.method.can_fuse else ("high",)

    def resolved_study(self) -> dict[str, Any]:
        """The study with every default spelt out."""
        resolved = {"method": self.method.to_mapping(), "max_calls": self.method.max_calls}
        return self.study.to_mapping() | resolved

    def stored_result(self) -> Conclusion | None:
        """The folder's result, unless the run has gone on since it was written."""
        stored, history = self.folder.read("result") if self.folder else None, self.journal.history
        if stored and (stored["calls"], stored["iterations"]) == (self.ledger.spent, len(history)):
            return Conclusion.from_dict(stored, self.ledger.evaluations(), history)
        return None

    def drop_result(self) -> None:
        """Delete the stored result, because the run goes on."""
        if self.folder:
            (self.folder.path / "result.json").unlink(missing_ok=True)

    def system_value(self, done: Evaluation) -> float | None:
        """g of the whole system at the call's fidelity, or None for a call that gave no value."""
        system = self.study.limit_states[done.request.fidelity].system
        return None if done.values is None else system.value(done.values)

    def context(self) -> Context:
        """What the parts see in the iteration that follows the latest batch."""
        study, ledger, training = self.study, self.ledger, self.training
        iteration, plan = self.journal.iteration, self.journal.last(Plan)
        low = study.low_fidelity if "low" in self.fidelities else None
        data = replace(training.data("high"), low=training.data("low") if low else None)
        return Context(
            inputs=study.space,
            system=study.limit_state.system,
            data=data,
            on_error=study.limit_state.on_error,
            formula=learnable_formula(study, data) if self.method.learns_responses else None,
            low_cost=low.cost / study.limit_state.cost if low else 1.0,
            seed=study.seed,
            device=self.resources.device,
            goal=Query.of(study).goal,
            calls=ledger.spent,
            calls_left=ledger.calls_left,
            iteration=iteration,
            history=tuple(past for past in self.journal.history if past.iteration < iteration),
            memory=copy.deepcopy(plan.memory) if plan else {},
            pending={
                request.call: np.array(request.point)
                for request in ledger.pending
                if request.fidelity == "high"
            },
        )
