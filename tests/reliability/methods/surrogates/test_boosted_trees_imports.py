import subprocess
import sys

SCRIPT = """
import sys, reliability
result = reliability.analyze("oscillator", method="palx", max_calls=12, audit=False)
print(result.iterations > 0, "xgboost" in sys.modules, "torch" in sys.modules)
"""


def test_a_run_on_xgboost_does_not_import_torch():
    """On macOS, loading torch after xgboost is reported to crash."""
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "True", "False"], done.stderr
