"""The semidefinite bound. Its solvers stop short of a tie, so the tests choose the multipliers."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from qkpbb.bounds.auto.sdp.certificate.cholesky import certify
from qkpbb.bounds.auto.sdp.certificate.enumeration import enumerate_node
from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.runtime.meter import Meter
from tests.margins.near_ties import N, decimals, generators, signs, subproblem
from tests.margins.oracle import assert_claims_hold, choices, optimum, rounded_up, valued_choices

fractions = np.vectorize(Fraction, otypes=[object])


def is_positive_definite(matrix):
    """Decide it by Gaussian elimination on fractions."""
    while len(matrix):
        if matrix[0, 0] <= 0:
            return False
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    return True


def test_a_solution_at_the_end_of_a_range_is_inside_its_slab():
    for rng in generators(20):
        weights = rng.integers(1, 30, N)
        sub = subproblem(np.eye(N), weights, weights[:3].sum())
        slabs = Slabs.of(sub)
        normals = fractions(slabs.normals)
        for x in choices(sub):
            in_signs = np.append(2 * x - 1, 1).astype(object)
            assert (abs(normals @ in_signs) <= fractions(slabs.radii)).all()


@pytest.mark.parametrize("offset", [0, 1e9 * math.pi])
def test_the_best_multipliers_give_a_true_peak(offset):
    """Without pairs, the multipliers |profit| / 4 make the relaxation exact."""
    for rng in generators(40):
        own = decimals(rng, N) * signs(rng, N)
        sub = subproblem(np.diag(own), constant=offset - own.sum() / 2)
        certificate = certify(Quadratic.objective(sub), np.abs(own) / 4, 0.0, Meter())
        assert_claims_hold(certificate.probe(-math.inf, Meter()), valued_choices(sub))


def test_the_inverse_of_a_nearly_singular_hessian_is_not_too_small():
    """The Hessian's factor has small integers and is found exactly, but its inverse has huge entries."""
    n = 7
    for rng in generators(15):
        factor = np.eye(n) - np.tril(rng.integers(20, 40, (n, n)), -1)
        hessian = factor @ factor.T
        matrix = np.zeros((n + 1, n + 1))
        matrix[:n, :n] = -hessian
        certificate = certify(Quadratic(0.0, matrix, np.abs(matrix).sum()), np.zeros(n), 0.0, Meter())
        inverse = fractions(certificate.inverse(Meter()))
        exact = fractions(hessian)
        assert is_positive_definite(exact @ inverse @ exact - exact)


def test_enumeration_finds_the_optimum_under_a_peak_with_nothing_to_spare():
    """The multipliers are nearly the best, so each item's loss is about the last digit of the peak."""
    n = 6
    for rng in generators(60):
        own = rng.integers(50, 100, n)
        sub = subproblem(np.diag(own))
        multipliers = own / 4 * (1 + rng.uniform(4e-8, 6e-8, n))
        certificate = certify(Quadratic.objective(sub), multipliers, 0.0, Meter())
        slopes = fractions(own / 4)
        peak = (2 * slopes + fractions(multipliers) + slopes**2 / fractions(multipliers)).sum()
        best = optimum(valued_choices(sub))
        tight = replace(certificate, peak=rounded_up(peak))
        evaluation = enumerate_node(sub, tight, float(best), 1e9, Meter())
        assert evaluation.value == best
