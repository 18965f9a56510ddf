"""A run of the first release can be audited, and stays as it was."""

import pytest

HOMES = "gp", "xgboost", "elm", "svr", "co-kriging", "nargp", "layered-gp-components", "command"


@pytest.mark.parametrize("home", HOMES)
def test_an_audit_adds_to_a_stored_run(home, restore, rareflow):
    (run,) = restore(home)
    stored, before = run.calls(), run.read("result")
    result = rareflow("audit", run.run_id, "--calls", 20, "--plain", "--json", exits=(0, 3))
    assert run.calls()[: len(stored)] == stored
    assert [fidelity for _, fidelity, *_ in run.calls()[len(stored) :]] == ["high"] * 20
    # A formula is searched as well, and auto takes that answer for one that it had left open.
    assert result["audit"]["adopted"] == (home == "layered-gp-components")
    answer = () if result["audit"]["adopted"] else ("status", "pf", "interval", "failure_points")
    for key in ("calls", "cost", *answer):
        assert result[key] == before[key]
    assert (result["audit"]["calls"], result["audit"]["surrogate_pf"]) == (20, before["pf"])


def test_the_audit_covers_the_answer(restore, rareflow, model_calls, rod_failure_probability):
    (run,) = restore("command")
    audit = rareflow("audit", run.run_id, "--calls", 50, "--plain", "--json")["audit"]
    assert len(model_calls()) == 50
    assert audit["agrees"] and audit["interval"][0] < rod_failure_probability < audit["interval"][1]


@pytest.mark.parametrize("home", ["mcs", "interrupted", "ask-tell"])
def test_a_run_without_a_final_surrogate_is_refused(home, restore, rareflow, model_calls):
    (run,) = restore(home)
    journal = (run.path / "journal.jsonl").read_bytes()
    rareflow("audit", run.run_id, "--calls", 20, "--plain", exits=(2,))
    assert ((run.path / "journal.jsonl").read_bytes(), model_calls()) == (journal, [])
