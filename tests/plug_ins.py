"""Bounds that misbehave."""

import math
import os
import time

from qkpbb import Evaluation
from qkpbb.bounds.mincut.bound import MinCutBound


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
