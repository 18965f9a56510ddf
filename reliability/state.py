"""The state of a run: its study, its parts and its journal."""

import copy
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from reliability.journal import Evaluation, Fidelity, Journal, Request
from reliability.method import DirectMethod, LearningMethod, Method, build_method
from reliability.models import Model, build_model
from reliability.protocols import Context, Data, Goal
from reliability.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import LimitState


@dataclass(frozen=True)
class State:
    """Only the journal changes as a run goes on; all else that a step needs derives from it."""

    study: Study
    method: Method
    models: dict[Fidelity, Model]
    device: str
    journal: Journal
    folder: RunFolder | None = None

    @classmethod
    def prepare(cls, study: Study) -> Self:
        """Check all that can be checked without calling g. Writes nothing."""
        method = build_method(study)
        models: dict[Fidelity, Model] = {"high": build_model(study.limit_state, study)}
        if study.low_fidelity and method.can_fuse:
            models["low"] = build_model(study.low_fidelity, study)
        device = resolve_device(study, wanted=method.uses_device)
        state = cls(study, method, models, device, Journal())
        if isinstance(method, DirectMethod):
            design_size = method.algorithm.fewest_calls(study.inputs.dimension)
        else:
            design_size = len(state.parts.design.initial_batch(state.context()).points)
        if design_size > method.max_calls:
            raise study.error(
                ("max_calls",),
                f"{method.max_calls} calls do not cover the initial design of {method.label}. "
                f"Allow at least {design_size}.",
            )
        return state

    def stored_in(self, parent: Path) -> Self:
        """This new run, with a folder of its own in ``parent``."""
        folder = RunFolder.create(parent)
        folder.write("study", self.resolved_study())
        return replace(self, folder=folder, journal=Journal.create(folder.journal_path))

    def resolved_study(self) -> dict[str, Any]:
        """The study with every default spelt out."""
        resolved = {"method": self.method.to_mapping(), "max_calls": self.method.max_calls}
        return self.study.to_mapping() | resolved

    @property
    def parts(self) -> LearningMethod:
        """The method, for the steps that only a method with a surrogate takes."""
        assert isinstance(self.method, LearningMethod)
        return self.method

    def limit_state(self, fidelity: Fidelity) -> LimitState:
        spec = self.study.limit_state if fidelity == "high" else self.study.low_fidelity
        assert spec
        return spec

    def evaluations(self, fidelity: Fidelity) -> list[Evaluation]:
        return [done for done in self.journal.evaluations if done.request.fidelity == fidelity]

    @property
    def calls(self) -> int:
        """Of the high-fidelity model, as ``failed_calls`` are."""
        in_blocks = sum(block.calls for block in self.journal.blocks.values())
        return len(self.evaluations("high")) + in_blocks

    @property
    def failed_calls(self) -> int:
        in_blocks = sum(block.failed_calls for block in self.journal.blocks.values())
        return sum(done.values is None for done in self.evaluations("high")) + in_blocks

    @property
    def cost(self) -> float:
        low_cost = self.study.low_fidelity.cost if self.study.low_fidelity else 0.0
        return self.calls * self.study.limit_state.cost + len(self.evaluations("low")) * low_cost

    def context(self) -> Context:
        """What the parts see in the iteration that follows the latest batch."""
        study, plans, has_low = self.study, self.journal.plans, "low" in self.models
        iteration = plans[-1].iteration + 1 if plans else 0
        return Context(
            inputs=study.inputs,
            system=study.limit_state.system,
            data=replace(self._data("high"), low=self._data("low") if has_low else None),
            low_cost=self.limit_state("low").cost / study.limit_state.cost if has_low else 1.0,
            seed=study.seed,
            device=self.device,
            goal=Goal(study.accuracy, study.target_pf if study.stop_when_decided else None),
            calls=self.calls,
            calls_left=self.method.max_calls - self.calls,
            iteration=iteration,
            history=tuple(past for past in self.journal.history if past.iteration < iteration),
            memory=copy.deepcopy(plans[-1].memory) if plans else {},
        )

    def failed_requests(self, *, retriable: bool) -> list[Request]:
        """Points whose last planned attempt gave no value, with or without ``retries`` left."""
        attempts = Counter(request.first_call for request in self.journal.requests)
        last = {request.first_call: request.call for request in self.journal.requests}
        failed = (done.request for done in self.journal.evaluations if done.values is None)
        return [
            request
            for request in failed
            if last[request.first_call] == request.call
            and (attempts[request.first_call] <= self.limit_state(request.fidelity).retries)
            == retriable
        ]

    def stopping_requests(self) -> list[Request]:
        """The failed calls that end the run. No further call starts while there is one."""
        spent = self.failed_requests(retriable=False)
        return [
            request for request in spent if self.limit_state(request.fidelity).on_error == "stop"
        ]

    def _data(self, fidelity: Fidelity) -> Data:
        evaluations = [done for done in self.journal.outcomes if done.request.fidelity == fidelity]
        outputs = [done.values for done in evaluations if done.values is not None]
        names = tuple(outputs[0]) if outputs else ()
        components = np.array([[values[name] for name in names] for values in outputs])
        points = np.array([done.request.point for done in evaluations])
        points = points.reshape(-1, self.study.inputs.dimension)
        has_value = np.array([done.values is not None for done in evaluations], dtype=bool)
        system = self.limit_state(fidelity).system
        return Data(
            points=points[has_value],
            values=system.combine(components, names) if outputs else np.empty(0),
            components=components.reshape(len(outputs), len(names)),
            component_names=names,
            failed_points=points[~has_value],
        )


def resolve_device(study: Study, *, wanted: bool = True) -> str:
    """Where torch computes. It is slow to import, so it is asked only if the answer matters."""
    if study.device == "cpu" or (study.device == "auto" and not wanted):
        return "cpu"
    import torch

    if torch.cuda.is_available():
        return "cuda" if wanted else "cpu"
    if study.device == "cuda":
        raise study.error(
            ("device",),
            "torch finds no CUDA device here. Use 'cpu' or 'auto', or install a CUDA build of "
            "torch on a machine with a GPU.",
        )
    return "cpu"
