import math

import pytest
from scipy.stats import norm

from reliability import StudyError, analyze

FINE = "3 - u1 + 0.6 * sin(2 * u2)"
EXACT = norm.expect(lambda u2: norm.sf(3 + 0.6 * math.sin(2 * u2)))


@pytest.fixture
def study(normal_study):
    def build(cheap, cost=0.1, **settings):
        return normal_study(FINE, low_fidelity={"expression": cheap, "cost": cost}, **settings)

    return build


@pytest.fixture(scope="module")
def alone(normal_study):
    return analyze(normal_study(FINE))


@pytest.mark.statistical
def test_a_biased_cheap_model_saves_calls(study, alone):
    result = analyze(study(f"0.5 + 1.2 * ({FINE})"))
    assert result.status == "converged"
    assert result.pf == pytest.approx(EXACT, rel=0.1)
    assert result.cost == pytest.approx(result.calls + 0.1 * result.low_fidelity_calls)
    assert result.cost < alone.cost
    fidelities = [done.request.fidelity for done in result.evaluations]
    assert fidelities.count("high") == result.calls
    assert fidelities.count("low") == result.low_fidelity_calls


@pytest.mark.parametrize("cheap", ["2 + u2 * u1", "3 + u1", "1 + 0 * u1"])
@pytest.mark.statistical
def test_a_useless_cheap_model_does_not_bend_the_answer(study, cheap):
    result = analyze(study(cheap, batch_size=2))
    assert result.status == "converged"
    assert result.pf == pytest.approx(EXACT, rel=0.1)


@pytest.mark.statistical
def test_a_cheap_model_that_is_not_cheap_is_hardly_called(study):
    result = analyze(study(FINE, cost=5))
    later = [done.request.fidelity for done in result.evaluations if done.request.iteration]
    assert later.count("low") < later.count("high") / 4


def test_a_single_fidelity_method_says_that_it_ignores_the_block(study):
    result = analyze(study(FINE), method="sbalq", max_calls=11)
    assert result.low_fidelity_calls == 0
    assert any("ignores the low_fidelity block" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("block", "message"),
    [({"expression": "u1"}, "add 'cost'"), ({"expression": "u9", "cost": 0.1}, "low_fidelity.*u9")],
)
def test_refuses_a_faulty_block(normal_study, block, message):
    with pytest.raises(StudyError, match=message):
        analyze(normal_study(FINE, low_fidelity=block))
