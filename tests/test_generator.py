import pytest

import qkpbb
from qkpbb.problem.generator import FAMILIES
from qkpbb.problem.instance import exact_form


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_decides_the_problem(family):
    first, again, other = (
        exact_form(qkpbb.generate(30, seed=seed, family=family)).fingerprint() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_papers_procedure():
    instance = qkpbb.generate(200, 25)
    assert (instance.profits.data.min(), instance.profits.data.max()) == (1, 100)
    assert instance.profits.nnz / (200 * 201 / 2) == pytest.approx(0.25, abs=0.02)
    assert (
        1
        <= instance.weights.min()
        <= instance.weights.max()
        <= 50
        <= instance.capacity
        <= instance.weights.sum()
    )


def test_the_hidden_clique_is_there():
    assert qkpbb.solve(qkpbb.generate(100, 30, family="clique")).objective == 10 * 9 / 2
