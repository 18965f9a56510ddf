"""How a run stands, as its description and as tags that can be filtered."""

from collections.abc import Collection, Sequence

from reliability.questions.register import question_of
from reliability.report.wording import answer_line, audit_outcome
from reliability.run.conclusion import LISTED_FAILURES
from reliability.run.ledger import evaluations_of
from reliability.run.result import Conclusion
from reliability.run.state import State
from tracking.record.limits import LONGEST_TAG, shortened
from tracking.record.markdown import literal
from tracking.record.runs import DESCRIPTION_TAG
from tracking.record.store import flow_run_url

# The checksum of the result, set once all that goes with that result has been sent.
RESULT_TAG = "rareflow.result_checksum"
# A solver's last words can be many, and must leave room for the other warnings.
_LONGEST_ITEM = 600


def summary_tags(
    state: State, result: Conclusion | None, flow_run_id: str | None, held: Collection[str]
) -> dict[str, str | None]:
    """The tags that the run should have, with None for one to remove. It has ``held`` now."""
    count, errors = _failed_calls(state)
    warnings = result.warnings if result else []
    tags: dict[str, str | None] = {
        "failed_calls": str(count),
        "last_error": shortened(errors[-1], LONGEST_TAG) if errors else None,
        "warnings": str(len(warnings)) if result else None,
        "warning_text": shortened(" ".join(warnings), LONGEST_TAG) or None,
    }
    # A run that has gone on from a result has lost that result's verdict and audit.
    if (verdict := result.verdict if result else None) or "verdict" in held:
        tags["verdict"] = verdict or "undecided"
    if (audit := result.audit if result else None) or "audit" in held:
        tags["audit"] = audit_outcome(audit) if audit else "none"

    if result:
        paragraphs = [f"**{answer_line(result, state)}**"]
    elif RESULT_TAG in held:
        paragraphs = ["No result yet. result.json, the report and the plots are of an earlier end."]
    else:
        paragraphs = ["No result yet."]
    # The counts come second, since the UI folds all but the first few lines.
    counts = {"Warnings": len(warnings), "Calls that gave no value": count}
    if found := [f"{name}: {number:,}." for name, number in counts.items() if number]:
        paragraphs.append(f"**{' '.join(found)}**")
    prefaces = [f"{one.preface}." for one in question_of(state).presentations() if one.preface]
    for text in filter(None, [*prefaces, state.study.description]):
        paragraphs.append(literal(shortened(text, _LONGEST_ITEM)))
    if flow_run_id and (url := flow_run_url(flow_run_id)):
        paragraphs.append(f"[Open the Prefect flow run]({url})")
    # A result's warnings name the latest failed calls themselves.
    items = warnings if result else errors[-LISTED_FAILURES:]
    tags[DESCRIPTION_TAG] = _with_list("\n\n".join(paragraphs), items)
    return tags


def _failed_calls(state: State) -> tuple[int, list[str]]:
    """The number of failed calls, of both fidelities and of audits, and their errors in order."""
    calls = evaluations_of(state.ledger.calls)
    errors = [f"Call {done.request.call}: {done.error}" for done in calls if done.values is None]
    blocks = [block for block in state.journal.blocks.values() if block.failed_calls]
    count = len(errors) + sum(block.failed_calls for block in blocks)
    return count, errors + [f"Block {block.number}: {block.error}" for block in blocks]


def _with_list(text: str, items: Sequence[str]) -> str:
    """The text and a Markdown list of as many whole items as a tag holds."""
    if items:
        text += "\n"
    for position, item in enumerate(items):
        line = f"\n- {literal(shortened(item, _LONGEST_ITEM))}"
        rest = f"\n- {len(items) - position} more, in the artifacts"
        if len(text + line + rest) > LONGEST_TAG:
            return text + rest
        text += line
    return text
