"""Any permitted version of Prefect must do, so its private names are out of bounds."""

import re
import subprocess
import sys
from pathlib import Path

import flows


def test_no_private_name_of_prefect_is_used():
    private = re.compile(r"prefect[\w.]*\._\w|from prefect\S* import .*\b_\w|PREFECT__")
    sources = list(Path(flows.__file__).parent.rglob("*.py"))
    assert sources and [path for path in sources if private.search(path.read_text())] == []


def test_a_prefect_without_the_override_of_its_events_worker_will_do(rareflow):
    script = """
import flows
from prefect.events.worker import EventsWorker
del EventsWorker.set_client_override
print(flows.analysis_flow("oscillator", method="form").status)
"""
    done = rareflow("-c", script, command=[sys.executable])
    assert done.stdout.split()[-1] == "converged"
    # With no server named, the flow took the embedded one, which has ended with it.
    assert (rareflow.home / "prefect" / "prefect.db").exists() and not rareflow.processes()


def test_importing_the_package_loads_no_prefect():
    script = "import sys, flows; flows.run_study; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
