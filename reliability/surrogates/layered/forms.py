"""Simple forms that g may have and that a kernel is slow to learn. The evidence decides on each."""

from functools import partial
from typing import TypedDict

import numpy as np

from reliability.protocols import Array
from reliability.surrogates.layered.bends import Bends
from reliability.surrogates.layered.coordinates import Views
from reliability.surrogates.layered.facets import Facets
from reliability.surrogates.layered.guided import Guide, GuidedProcess, initial_guided_theta
from reliability.surrogates.layered.process import Process, fit_theta, posterior_loss

KINDS: dict[str, type[Bends] | type[Facets]] = {"bends": Bends, "facets": Facets}
# A form is tried if it leaves less than this share of the plain process's error variance. It is
# kept if it raises the log evidence by one for each of its numbers, and this much more.
VARIANCE_SHARE, EVIDENCE = 0.05, 5.0


class Form(TypedDict):
    kind: str
    rows: list[list[float]]
    theta: list[float]


def guided_by(form: Form, views: Views, values: Array, caution: float = 1.0) -> Process:
    guide = Guide(KINDS[form["kind"]](np.array(form["rows"])), views)
    return GuidedProcess(views, values, np.array(form["theta"]), caution, guide=guide)


def find_form(views: Views, values: Array, theta: Array, last: Form | None) -> Form | None:
    """The simplest form that explains the values far better than the plain process at ``theta``."""
    plain = Process(views, values, theta)
    to_beat, _ = posterior_loss(lambda _: plain, theta)
    start = initial_guided_theta(views.shape.shape[1])
    for name, kind in KINDS.items():
        earlier = np.array(last["rows"]) if last and last["kind"] == name else None
        found = list(kind.find(views, values, earlier))
        least = min((variance for _, variance in found), default=np.inf)
        if least < VARIANCE_SHARE * plain.left_out_variance():
            rows = next(rows for rows, variance in found if variance < 3 * least + 1e-8)
            build = partial(GuidedProcess, views, values, guide=Guide(kind(rows), views))
            fitted = fit_theta(build, [np.array(last["theta"]) if last else start], len(values), 40)
            if posterior_loss(build, fitted)[0] < to_beat - rows.size - EVIDENCE:
                return Form(kind=name, rows=rows.tolist(), theta=fitted.tolist())
    return None
