"""qkpbb and the user's own HiGHS models share a process."""

import os

import highspy
import pytest

import qkpbb

THREADS = (os.cpu_count() or 1) + 1  # never the number that HiGHS picks by itself


def split_six(six):
    result = qkpbb.split(six, 2, everyone=False, heuristics=False)
    assert result.status == "optimal"
    return result.objective


def bound_six(six):
    result = qkpbb.root_bound(six, "cpa5", bound_options={"lp_engine": "highs"})
    assert result.lp_iterations > 0
    return result.upper_bound


def users_model_runs():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", THREADS)
    model.addVar(0, 1)
    return model.run() == highspy.HighsStatus.kOk


@pytest.fixture(autouse=True)
def no_scheduler():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("use", [split_six, bound_six])
def test_the_users_model_runs_after_ours_and_before(six, use):
    alone = use(six)
    assert users_model_runs()
    assert use(six) == alone
    assert users_model_runs()
