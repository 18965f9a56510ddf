import pytest

from reliability import Study
from reliability.drivers.opening import prepare
from reliability.run.evaluation import evaluate_batch
from reliability.storage.records import Plan, Request

# The value of u1 picks a mishap. A call leaves a file named after its process.
MODEL = """
import os, pathlib, signal, sys, time

def margin(u1, u2):
    here = pathlib.Path(__file__).parent
    (here / f"{u1:g}-{os.getpid()}-{os.getppid()}.call").touch()
    if u1 == 101:
        time.sleep(600)
    if u1 == 102:
        os._exit(7)
    if u1 == 103:
        os.kill(os.getpid(), signal.SIGKILL)
    if u1 == 104:
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(600)
    if u1 == 105:
        return len({"torch", "prefect", "mlflow"} & set(sys.modules))
    while (here / "hold").exists():
        time.sleep(0.05)
    return 2.5 - u1 + 0.1 * u2**2
"""


class Bench:
    def __init__(self, folder, normal_study, wait_until):
        self.wait_until = wait_until
        self.folder, self._normal_study, self.states = folder, normal_study, []
        (folder / "model.py").write_text(MODEL)

    def study(self, limit_state=(), **settings):
        model = {"python": f"{self.folder / 'model.py'}:margin", **dict(limit_state)}
        return self._normal_study("u1", **settings) | {"limit_state": model}

    def evaluate(self, study, values):
        """The evaluations of one batch at these values of u1."""
        state = prepare(Study.load(study))
        self.states.append(state)
        requests = [
            Request(call=call, iteration=0, inputs={"u1": u1, "u2": 0}, point=(u1, 0))
            for call, u1 in enumerate(values, start=1)
        ]
        state.journal.append(Plan(iteration=0, requests=requests))
        evaluate_batch(state, requests, state.journal.append)
        return state.ledger.evaluations()

    def processes(self, u1="*"):
        """The process and its parent, for each that has begun such a call."""
        names = (file.stem.split("-") for file in self.folder.glob(f"{u1}-*.call"))
        return {(int(name[-2]), int(name[-1])) for name in names}


@pytest.fixture
def bench(tmp_path, normal_study, wait_until):
    bench = Bench(tmp_path, normal_study, wait_until)
    yield bench
    for state in bench.states:
        state.resources.close()
