"""What a label stands for in a study."""

from qkpbb.search.budget import Limits
from qkpbb.study.settings import RunSettings, StudySettings


def test_a_label_comes_before_the_study_and_the_study_before_former_defaults():
    study = StudySettings(node_limit=9, selection="best-first", cpa_options={"cut_age": 5, "tailing": 0.1})
    former_defaults = {"lp_engine": "highs", "tailing": 0.2}
    settings = RunSettings.of("cpa5+cut_age=1+branching=strong", study, former_defaults)

    assert settings.bound == "cpa5"
    assert settings.bound_options == {"lp_engine": "highs", "tailing": 0.1, "cut_age": 1}
    assert (settings.search.branching, settings.search.selection) == ("strong", "best-first")
    assert settings.limits == Limits(time_limit=60, node_limit=9)


def test_other_bounds_get_none_of_cpas_options():
    study = StudySettings(cpa_options={"cut_age": 5})
    assert RunSettings.of("bc", study, {"lp_engine": "highs"}).bound_options == {}


def test_only_what_departs_from_the_study_is_an_override():
    settings = RunSettings.of("bc+start=greedy+branching=common+heuristics=0", StudySettings())
    assert settings.overrides == {"heuristics": 0, "start": "greedy"}
