import numpy as np
import pytest
import scs

import qkpbb


@pytest.mark.parametrize("noise", [np.nan, 1.0])
def test_a_wrong_answer_from_scs_drops_no_node(monkeypatch, six, noise):
    solve, rng = scs.solve, np.random.default_rng(0)

    def solve_badly(*arguments, **options):
        answer = solve(*arguments, **options)
        return answer | {"x": answer["x"] - noise * rng.random(len(answer["x"]))}

    monkeypatch.setattr(scs, "solve", solve_badly)
    assert qkpbb.solve(six, "hrw", presolve=False, heuristics=False).objective == 96
