"""Run comparison files and print their tables: compare.py LEDGER_FOLDER FILE...

Finished cells are kept in the folder and not run again.
"""

import resource
import sys
from pathlib import Path

from reliability import analyze
from reliability.comparison.file import load_comparison
from reliability.comparison.ledger import Ledger, run_cell
from reliability.comparison.table import tabulate, to_markdown

ledger = Ledger(Path(sys.argv[1]))
for name in sys.argv[2:]:
    comparison = load_comparison(Path(name))
    for cell in sorted(comparison.cells, key=lambda cell: cell.study.seed):
        if ledger.get(cell) is None:
            outcome = run_cell(cell, analyze)
            ledger.add(outcome)
            print(outcome.model_dump_json(exclude={"key", "version"}), file=sys.stderr)
    print(to_markdown(tabulate(comparison, ledger)))
print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
