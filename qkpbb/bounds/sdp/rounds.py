"""How long the low-rank method works on its cuts' multipliers, and when it tries for a certificate."""

import copy
import math

import numpy as np

from qkpbb.bounds.sdp.cut_objective import CutObjective, CutStart
from qkpbb.bounds.sdp.lowrank import LowRank, LowRankStart
from qkpbb.bounds.sdp.model import Slabs
from qkpbb.bounds.sdp.prover import Prover

_BATCHES, _ROOT_BATCHES = (7, 10, 14, 20, 28, 40), (100, 100)  # updates before each try
_PENALTY_DECAY = 0.8  # from batch to batch, so that the multipliers settle

_UPDATES_A_ROUND = 2
_TRIAL_ROUNDS, _MOST_ROUNDS = 14, 150
_PACE_ROUNDS, _ROUNDS_AHEAD = 3, 12
_MOST_TRIES = 4
_GENTLE_UPDATES, _GENTLE_SHARE = 3, 0.2


def rounds_of_mccormick(prover: Prover, solver: LowRank) -> bool:
    """True if the node is closed or much smaller."""
    cutoff, best = prover.cutoff, math.inf
    for batch, updates in enumerate(_BATCHES if cutoff > -math.inf else _ROOT_BATCHES):
        if batch:
            solver.shake()
        limit = solver.update_multipliers(updates, _PENALTY_DECAY**batch, prover.deadline)
        trial = solver.fork()
        done, estimate = prover.converge_and_prove(trial)
        prover.found.work += trial.work
        # Branch once the best multipliers could not close most of the gap, or a batch hardly helped.
        gap = estimate - cutoff
        if done or (gap < math.inf and (estimate - limit < 0.6 * gap or best - estimate < 0.25 * gap)):
            break
        best = estimate
    return done


def rounds_of_cuts(prover: Prover, start: LowRankStart | None, is_trial: bool = False) -> LowRank:
    """Go on while the rounds' pace would soon prune the node."""
    sub, cutoff, objective = prover.sub, prover.cutoff, CutObjective(prover.sub)
    if start and isinstance(start.cuts, CutStart):
        objective.inherit(start.cuts, start.items)
    on_pairs = sub.rules and np.diff(sub.rules.starts) == 2  # these are equations here, and need no slabs
    solver = LowRank(objective, Slabs.of(sub, on_pairs), start)
    estimates: list[float] = []
    tries = next_try = 0
    while tries < _MOST_TRIES:
        if estimates or is_trial:
            prover.found.cuts += objective.separate(solver.vectors)
        estimates.append(solver.update_multipliers(_UPDATES_A_ROUND, 1.0, prover.deadline))
        objective.adapt(solver.residual)
        is_last = _is_hopeless(estimates, cutoff, _TRIAL_ROUNDS if is_trial else _PACE_ROUNDS + 1)
        if is_last or (len(estimates) >= max(2, next_try) and max(estimates[-2:]) < cutoff):
            if _settle_and_prove(prover, solver) or is_last:
                break
            objective.calm()
            tries, next_try = tries + 1, len(estimates) + 2
    return solver


def _is_hopeless(estimates: list[float], cutoff: float, least_rounds: int) -> bool:
    if len(estimates) >= _MOST_ROUNDS or not math.isfinite(estimates[-1]):
        return True
    if len(estimates) < least_rounds:
        return False
    pace = (estimates[-1 - _PACE_ROUNDS] - estimates[-1]) / _PACE_ROUNDS
    return max(0.0, _ROUNDS_AHEAD * pace) < estimates[-1] - cutoff < math.inf


def _settle_and_prove(prover: Prover, solver: LowRank) -> bool:
    """Raw multipliers are noisy and certify poorly, so take the mean of a few gentle updates."""
    trial, stages = solver.fork(), []
    assert isinstance(trial.objective, CutObjective)
    for _ in range(_GENTLE_UPDATES):
        trial.update_multipliers(1, _GENTLE_SHARE, prover.deadline)
        stages.append(copy.copy(trial.objective))
    trial.objective.average(stages)
    done = prover.converge_and_prove(trial)[0]
    prover.found.work += trial.work
    return done
