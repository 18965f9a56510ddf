"""Engineering-style problems. They are not published benchmarks, and some sizes are no real design.

One size or limit in most of them was set so that their Pf spread from 1e-2 to 1e-7. ``PROBLEMS``
give g as one number. ``WITH_RESPONSES`` restate some as a solver would have them: a model that
returns responses, and a formula that makes g of those.

Each subject has a module of entries here, and one of the same name in ``models``, which is imported
only when a problem is run. A source says how far it was checked: "via" names the public code that
the model was read in, in place of the paper, and "recalled" means from memory and unchecked.
"""

from reliability.benchmarks.engineering import (
    dynamics,
    geotechnics,
    integrity,
    machines,
    mathematical,
    structures,
    water,
)

_SUBJECTS = structures, integrity, geotechnics, water, dynamics, machines, mathematical

PROBLEMS = [problem for subject in _SUBJECTS for problem in subject.PROBLEMS]
WITH_RESPONSES = [problem for subject in _SUBJECTS for problem in subject.WITH_RESPONSES]
