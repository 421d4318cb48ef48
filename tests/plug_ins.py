"""Bounds that misbehave."""

import math
import os
import time

import numpy as np

from qkpbb import Evaluation
from qkpbb.bounds.bc.bound import MinCutBound


class Failing:
    def evaluate(self, sub, cutoff, deadline, warm):
        return Evaluation(value=math.nan if sub.n % 2 else math.inf)


class TooLow:
    def evaluate(self, sub, cutoff, deadline, warm):
        return Evaluation(value=sub.constant)


class FixesWrongly(MinCutBound):
    def evaluate(self, sub, cutoff, deadline, warm):
        found = super().evaluate(sub, cutoff, deadline, warm)
        found.if_one[0] = -math.inf
        return found


class Crashing:
    def evaluate(self, sub, cutoff, deadline, warm):
        os._exit(9)


class Hanging:
    def evaluate(self, sub, cutoff, deadline, warm):
        time.sleep(600)


class Slow(MinCutBound):
    def evaluate(self, sub, cutoff, deadline, warm):
        time.sleep(0.01 if sub.n > 20 else 0)
        return super().evaluate(sub, cutoff, deadline, warm)


class Vandal:
    """It plays every part but the bound's, at random, and spoils whatever it is handed."""

    def __init__(self):
        self.rng = np.random.default_rng(0)

    def choose(self, sub, point):
        return self.rng.integers(self._spoiled(sub, point))

    def propose(self, sub, point):
        return self.rng.random(self._spoiled(sub, point)) < 0.7

    def priority(self, node):
        return self.rng.choice([-math.inf, 0, node.depth, -node.bound, node.free_items])

    def separate(self, moments, count):
        moments[:] = 0
        scales = np.array([[0], [1e-200], [1], [1e200]])
        return scales * self.rng.normal(size=(4, len(moments)))

    def _spoiled(self, sub, point):
        sub.profits[:] = sub.pairs.profits[:] = sub.weights[:] = point[:] = sub.capacity = 0
        return sub.n


class Nonsense:
    def choose(self, sub, point):
        return sub.n

    def propose(self, sub, point):
        return [0.5] * sub.n

    def priority(self, node):
        return math.nan

    def separate(self, moments, count):
        return moments[:, 1:]


class Raising:
    def choose(self, *_):
        raise KeyError("lost")

    propose = priority = separate = choose
