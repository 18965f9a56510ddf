"""Switch each safeguard of `auto` off in turn, on configs/benchmarks/auto-ablation.yaml.

    python tests/benchmarks/ablation.py FOLDER [SAFEGUARD ...]

Runs are kept in FOLDER as they end, and are not made again.
"""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
COMPARISON = HERE.parents[1] / "configs" / "benchmarks" / "auto-ablation.yaml"
WITHOUT = {
    "nothing": [],
    "pieces": ["PIECE_COST=1e6"],
    "probes": ["FEWEST_PROBES=0"],
    "longer search": ["HIDDEN_MODE_EFFORT=1"],
    "failure checks": ["FAILURE_CHECKS=0"],
    "confirmation": ["CONFIRMATIONS=0"],
    "residual inflation": ["LARGEST_RESIDUAL=1"],
    "drift": ["DRIFT_SHARE=0"],
    "untested share": ["UNTESTED_SHARE=0"],
}

if __name__ == "__main__":
    folder, script = Path(sys.argv[1]), [sys.executable, HERE / "auto_runs.py"]
    folder.mkdir(exist_ok=True)
    outputs = {name: folder / f"{name}.jsonl" for name in sys.argv[2:] or WITHOUT}
    for name, output in outputs.items():
        settings = [f"--set={setting}" for setting in WITHOUT[name]]
        subprocess.run([*script, "run", COMPARISON, output, *settings], check=True)
    subprocess.run([*script, "table", "--totals", *outputs.values()], check=True)
