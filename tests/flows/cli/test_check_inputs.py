STUDY = """
description: A pier in the sea
variables:
  fy: {distribution: lognormal, quantiles: {0.05: 355}, cov: 7%, unit: MPa, description: Yield}
  X: {distribution: genextreme, c: 0.1, loc: 140, scale: 15}
  T: {distribution: normal, mean: X / 10, cov: 0.001 * fy}
  n: {distribution: poisson, mean: 3}
  E: {distribution: lognormal, mean: 30, cov: 0.2, size: 30,
      autocorrelation: {model: gaussian, length: 6}}
  t: [1, 2, 3]
limit_state: {expression: fy - X - T - n - max(E) - sum(t)}
"""


def test_check_shows_what_it_has_understood(rareflow):
    (rareflow.folder / "study.yaml").write_text(STUDY)
    done = rareflow("check", "--trial", "study.yaml")
    assert done.returncode == 0
    words = " ".join(done.stdout.split())
    for shown in (
        "Description A pier in the sea",
        "fy MPa lognormal 399.24",
        "T is given fy, X",
        "terms for 30 elements keep 99.9",
        "the sign of scipy's c is reversed",
        "was repaired",
        "fy [MPa] = 398",
        "(30 elements",
    ):
        assert shown in words
