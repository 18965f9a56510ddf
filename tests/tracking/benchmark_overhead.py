"""CPU time that the MLflow record adds to a run. Usage: python benchmark_overhead.py [STUDY]"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from reliability.loop import Observer, run_loop
from reliability.state import State
from reliability.steps import Steps
from reliability.study import Study
from tracking.recorder import Recorder

seconds = Counter()


def timed(name, action, *arguments):
    start = time.process_time()
    outcome = action(*arguments)
    seconds[name] += time.process_time() - start
    return outcome


class Timed(Observer):
    def evaluated(self, *arguments):
        timed("iterations", recorder.evaluated, *arguments)

    def iterated(self, *arguments):
        timed("iterations", recorder.iterated, *arguments)

    def finished(self, *arguments):
        timed("end", recorder.finished, *arguments)


with tempfile.TemporaryDirectory() as home:
    study = Study.load(sys.argv[1] if sys.argv[1:] else "four_branch_rare")
    state = State.prepare(study).stored_in(Path(home, "runs"))
    recorder = timed("start", Recorder(Path(home), state).__enter__)
    result = timed("loop", run_loop, state, Steps(), [Timed()])
    recorder.__exit__(None, None, None)

analysis = seconds["loop"] - seconds["iterations"] - seconds["end"]
print(f"Start, with a new store: {seconds['start']:.2f} s; end: {seconds['end']:.2f} s")
print(f"Each of {result.iterations} iterations: {seconds['iterations'] / result.iterations:.3f} s")
print(f"Iterations' recording over the analysis itself: {seconds['iterations'] / analysis:.1%}")
