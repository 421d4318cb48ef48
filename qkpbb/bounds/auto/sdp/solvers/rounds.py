"""How long the low-rank method works on its cuts' multipliers, and when it tries for a certificate."""

import math
from dataclasses import replace

import numpy as np

from qkpbb.bounds.auto.sdp.certificate.prover import Prover
from qkpbb.bounds.auto.sdp.cuts.objective import WIDE, CutObjective, CutStart
from qkpbb.bounds.auto.sdp.model import Slabs
from qkpbb.bounds.auto.sdp.solvers.lowrank import LowRank, LowRankStart
from qkpbb.bounds.dense_rows import COUNT_ROW

_BATCHES, _ROOT_BATCHES = (7, 10, 14, 20, 28, 40), (100, 100)  # updates before each try
_PENALTY_DECAY = 0.8  # from batch to batch, so that the multipliers settle

# Rounds of cuts, tuned on the k-cluster, diversity and signed problems.
_STEPS_A_ROUND, _NOISE_A_ROUND = 10, 0.003
_LEAST_ROUNDS, _TRIAL_ROUNDS, _MOST_ROUNDS = 4, 24, 150
_PACE_ROUNDS, _ROUNDS_AHEAD = 3, 12
_MOST_TRIES, _CALMING = 3, 0.6  # after a try that fails, the penalty shrinks and the descents grow
_LEAST_CALM, _STEPS_FOR_CALM = 0.1, 0.25  # tuned on circles; the last is an exponent
_SETTLING_SHARE, _SETTLING_STEPS, _STEPS_BEFORE_BRANCHING = 0.3, 50, 20
_BIAS_HEEDED, _BIAS_INHERITED = 0.7, 0.6
# Branching hardly lowers a wide node's bound, so its rounds go on for longer. That bound is what the user
# sees, so it is settled at these shares of the penalty and proven, after these rounds and at the end.
_WIDE_ROUNDS_AHEAD, _WIDE_SETTLING, _MILESTONES = 120, (0.5, 0.3), (8, 32)


def rounds_of_mccormick(prover: Prover, solver: LowRank) -> bool:
    """True if the node is closed or much smaller."""
    cutoff, best = prover.cutoff, math.inf
    for batch, updates in enumerate(_BATCHES if cutoff > -math.inf else _ROOT_BATCHES):
        if batch:
            solver.shake()
        for _ in range(updates):
            limit = solver.update_multipliers(_PENALTY_DECAY**batch, prover.meter)
        done, estimate = _prove_on_a_copy(prover, solver)
        # Branch once the best multipliers could not close most of the gap, or a batch hardly helped.
        gap = estimate - cutoff
        if done or (gap < math.inf and (estimate - limit < 0.6 * gap or best - estimate < 0.25 * gap)):
            break
        best = estimate
    return done


def rounds_of_cuts(prover: Prover, start: LowRankStart | None, is_trial: bool = False) -> LowRank:
    """Go on while the rounds' pace would soon prune the node.

    The rounds are short, so their multipliers are noisy and their estimates too low. One long descent at a
    small penalty settles them before each try for a certificate.
    """
    sub, cutoff, objective = prover.sub, prover.cutoff, CutObjective(prover.sub)
    if start and isinstance(start.cuts, CutStart):
        prover.evaluation.cuts_inherited += objective.inherit(start.cuts, start.items)
    elif start and sub.min_count == sub.max_count:  # centring takes over what the count's multiplier did
        multipliers = start.slab_multipliers * (np.arange(len(start.slab_numbers)) != COUNT_ROW)[:, None]
        start = replace(start, slab_multipliers=multipliers)
    on_pairs = sub.rules and np.diff(sub.rules.starts) == 2  # these are equations here, and need no slabs
    solver = LowRank(objective, Slabs.of(sub, on_pairs), start, prover.report)
    estimates: list[float] = []
    tries = next_try = 0
    rounds_ahead = _WIDE_ROUNDS_AHEAD if sub.n > WIDE else _ROUNDS_AHEAD
    objective.bias *= _BIAS_INHERITED
    objective.only_prunes = not is_trial  # a trial is judged by the bound that it proves
    while tries < _MOST_TRIES:
        if estimates or is_trial:
            solver.shake(_NOISE_A_ROUND)
            prover.evaluation.cuts += objective.separate(solver.vectors)
            solver.work += objective.separation_work * (sub.n > WIDE)
        share = objective.calm * _CALMING**tries
        steps = int(_STEPS_A_ROUND / _CALMING**tries / objective.calm**_STEPS_FOR_CALM)
        estimates.append(solver.update_multipliers(share, prover.meter, steps))
        aim = cutoff - _BIAS_HEEDED * objective.bias
        is_last = _is_hopeless(estimates, aim, _TRIAL_ROUNDS if is_trial else _LEAST_ROUNDS, rounds_ahead)
        if sub.n > WIDE and (is_last or len(estimates) in _MILESTONES) and estimates[-1] > cutoff:
            for settling in _WIDE_SETTLING:
                solver.update_multipliers(share * settling, prover.meter, _SETTLING_STEPS)
            if _prove_on_a_copy(prover, solver)[0] or is_last:
                break
            continue
        if is_last or (len(estimates) >= max(2, next_try) and max(estimates[-2:]) < aim):
            steps = _STEPS_BEFORE_BRANCHING if estimates[-1] > cutoff else _SETTLING_STEPS
            settled = solver.update_multipliers(share * _SETTLING_SHARE, prover.meter, steps)
            tries, next_try = tries + 1, len(estimates) + 2
            if is_last or settled < cutoff or tries == _MOST_TRIES:
                done, settled = _prove_on_a_copy(prover, solver)
                if done or is_last:
                    break
            objective.bias = max(0.0, settled - estimates[-1])
    if tries:
        gap = max(abs(settled - cutoff), estimates[0] - cutoff)
        objective.calm = _next_calm(objective.calm, settled - estimates[-1], gap)
    return solver


def _next_calm(calm: float, noise: float, gap: float) -> float:
    """Noise can drown a tiny gap, as with points on a circle. The descendants then begin more calmly."""
    return max(_LEAST_CALM, calm * _CALMING) if noise > gap else min(1.0, calm / _CALMING**0.5)


def _prove_on_a_copy(prover: Prover, solver: LowRank) -> tuple[bool, float]:
    """Converging with the cuts' multipliers held would spoil the vectors for further rounds."""
    trial = solver.fork()
    outcome = prover.converge_and_prove(trial)
    prover.evaluation.work += trial.work
    return outcome


def _is_hopeless(estimates: list[float], cutoff: float, least_rounds: int, rounds_ahead: float) -> bool:
    if len(estimates) >= _MOST_ROUNDS or not math.isfinite(estimates[-1]):
        return True
    if len(estimates) < least_rounds:
        return False
    pace = (estimates[-1 - _PACE_ROUNDS] - estimates[-1]) / _PACE_ROUNDS
    return max(0.0, rounds_ahead * pace) < estimates[-1] - cutoff < math.inf
