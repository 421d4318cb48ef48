"""`sdp`, the semidefinite bound.

bound.py        picks a solver and a stage for each node
model.py        the node in signs: its objective, and its rules as slabs
solvers/        propose multipliers: interior.py for small nodes, lowrank.py for the rest,
                whose L-BFGS is descent.py on gradient.py and terms.py, paced by rounds.py
cuts/           mccormick.py for sparse nodes; hypermetric.py, with objective.py, for dense ones
certificate/    cholesky.py checks multipliers and probes with them, enumeration.py finishes small nodes,
                and prover.py gathers what they find
"""
