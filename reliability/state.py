"""The state of a run: its study, its parts and its journal."""

import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from reliability.journal import Journal, Plan, Request
from reliability.method import DirectMethod, LearningMethod, Method, build_method
from reliability.models import Model, build_model
from reliability.protocols import Batch, Context, Data, Goal
from reliability.run_folder import RunFolder
from reliability.study import Study


@dataclass(frozen=True)
class State:
    """Only the journal changes as a run goes on; all else that a step needs derives from it."""

    study: Study
    method: Method
    model: Model
    device: str
    journal: Journal
    folder: RunFolder | None = None

    @classmethod
    def prepare(cls, study: Study) -> Self:
        """Check all that can be checked without calling g. Writes nothing."""
        method = build_method(study)
        model = build_model(study.limit_state, study)
        state = cls(
            study, method, model, resolve_device(study, wanted=method.uses_device), Journal()
        )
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

    @property
    def calls(self) -> int:
        in_blocks = sum(block.calls for block in self.journal.blocks.values())
        return len(self.journal.evaluations) + in_blocks

    @property
    def failed_calls(self) -> int:
        in_blocks = sum(block.failed_calls for block in self.journal.blocks.values())
        return sum(done.values is None for done in self.journal.evaluations) + in_blocks

    def context(self) -> Context:
        """What the parts see in the iteration that follows the latest batch."""
        study, plans = self.study, self.journal.plans
        iteration = plans[-1].iteration + 1 if plans else 0
        return Context(
            inputs=study.inputs,
            system=study.limit_state.system,
            data=self._data(),
            seed=study.seed,
            device=self.device,
            goal=Goal(study.accuracy, study.target_pf if study.stop_when_decided else None),
            calls_left=self.method.max_calls - self.calls,
            iteration=iteration,
            history=tuple(past for past in self.journal.history if past.iteration < iteration),
            memory=copy.deepcopy(plans[-1].memory) if plans else {},
        )

    def plan(self, batch: Batch, context: Context) -> Plan:
        """Number the batch's calls, leaving out any point that has been paid for already."""
        inputs = self.study.inputs
        earlier = [request for plan in self.journal.plans for request in plan.requests]
        known = {tuple(request.inputs.values()) for request in earlier}
        requests: list[Request] = []
        for point, physical in zip(
            batch.points.tolist(), inputs.to_physical(batch.points).tolist(), strict=True
        ):
            if tuple(physical) not in known:
                known.add(tuple(physical))
                requests.append(
                    Request(
                        call=len(earlier) + len(requests) + 1,
                        iteration=context.iteration,
                        inputs=dict(zip(inputs.names, physical, strict=True)),
                        point=point,
                    )
                )
        return Plan(iteration=context.iteration, requests=tuple(requests), memory=context.memory)

    def _data(self) -> Data:
        evaluations = self.journal.evaluations
        outputs = [done.values for done in evaluations if done.values is not None]
        names = tuple(outputs[0]) if outputs else ()
        components = np.array([[values[name] for name in names] for values in outputs])
        points = np.array([done.request.point for done in evaluations])
        points = points.reshape(-1, self.study.inputs.dimension)
        has_value = np.array([done.values is not None for done in evaluations], dtype=bool)
        system = self.study.limit_state.system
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
