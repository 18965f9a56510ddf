"""A result as a notebook shows it: a short table, and the main plots."""

from reliability.questions.register import presentations_of_copy
from reliability.report import wording
from reliability.report.page import embed, render
from reliability.report.plots import convergence_figure, plane_figure
from reliability.report.review_tables import design_points, figure
from reliability.report.subject import Subject
from reliability.report.variable_plots import margin_cuts
from reliability.run.result import Conclusion

_VARIABLES_SHOWN = 8


def notebook_view(result: Conclusion, subject: Subject | None) -> str:
    """An HTML fragment. Without its ``subject``, a result shows what its fields hold."""
    study = subject.state.study if subject else None
    target, title = study.target_pf if study else None, f"{result.method}, seed {result.seed}"
    title = f"{study.name}: {title}" if study else title
    presentations = subject.presentations if subject else presentations_of_copy(result)
    drawings = (one for shown in presentations for one in shown.figures(result, title).values())
    figures = {one.get_label(): one for one in drawings}
    if not figures and len(result.history) > 1:
        figures["Convergence of Pf"] = convergence_figure(result.history, title, target)
    if subject and (drawn := plane_figure(subject, title) or margin_cuts(subject)):
        figures["The surrogate and the calls"] = drawn
    verdict = result.verdict
    regions = design_points(subject) if subject else []
    return render(
        "notebook.html",
        title=title,
        result=result.to_dict(),
        status=wording.explain_status(result.status, result.audit),
        verdict=wording.explain_verdict(verdict, target) if verdict and target else verdict,
        asked=[row for shown in presentations for row in shown.rows(result, in_notebook=True)],
        tables=[shown.table(result, in_notebook=True) for shown in presentations],
        audit=result.audit and wording.explain_audit(result.audit),
        warnings=[wording.abridged(warning) for warning in result.warnings],
        regions=regions,
        shown=_VARIABLES_SHOWN,
        units=study.units if study else {},
        figure=figure,
        images={label: embed(drawn) for label, drawn in figures.items()},
    )
