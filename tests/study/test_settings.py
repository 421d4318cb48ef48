"""What a label stands for in a study."""

import pytest

from qkpbb import InputError
from qkpbb.search.budget import Limits
from qkpbb.study.settings import RunSettings, StudySettings
from qkpbb.study.variants import grid, parse_variants


def test_a_label_comes_before_the_study_and_the_study_before_former_defaults():
    study = StudySettings(node_limit=9, selection="plunge", cpa_options={"cut_age": 5, "tailing": 0.1})
    former_defaults = {"lp_engine": "highs", "tailing": 0.2}
    settings = RunSettings.of("cpa5+cut_age=1+branching=strong", study, former_defaults)

    assert settings.bound == "cpa5"
    assert settings.bound_options == {"lp_engine": "highs", "tailing": 0.1, "cut_age": 1}
    assert (settings.search.branching, settings.search.selection) == ("strong", "plunge")
    assert settings.limits == Limits(time_limit=60, node_limit=9)


def test_other_bounds_get_none_of_cpas_options():
    study = StudySettings(cpa_options={"cut_age": 5})
    assert RunSettings.of("bc", study, {"lp_engine": "highs"}).bound_options == {}


def test_only_what_departs_from_the_study_is_an_override():
    settings = RunSettings.of("bc+start=greedy+branching=common+heuristics=0", StudySettings())
    assert settings.overrides == {"heuristics": 0, "start": "greedy"}


def options_of(label, **settings):
    """Return the options of a label, as a study with these settings resolves them."""
    return set(RunSettings.of(label, StudySettings(**settings)).try_out().split("+"))


@pytest.mark.parametrize("label", ["bc", "lp", "cpa5", "cpa5+branching=auto"])
def test_all_bounds_fix_and_select_alike_on_the_papers_relaxation(label):
    options = options_of(label)
    assert {"fixing=reduced-cost", "selection=best-first"} <= options
    assert "ranges=1" not in options


def test_a_variant_is_stated_with_its_ranges_start_and_parameters():
    label = "cpa5+ranges=1+start=greedy+branching=tests.study.plug_ins:Nth+branching.place=2"
    assert set(label.split("+")) <= options_of(label)


def test_an_option_that_does_nothing_gets_one_note(caplog):
    options_of("cpa5")
    options_of("lp", fixing="none")
    assert not caplog.text
    options_of("bc+fixing=probing")
    options_of("cpa5+node_rounds=2", root_only=True)
    assert [message.split()[2] for message in caplog.messages] == ["fixing=probing", "node_rounds"]


def test_a_grid_with_short_names():
    variants = parse_variants(["BC", "plain=cpa5+cuts=0"])
    assert variants == {"bc": "bc", "plain": "cpa5+cuts=0"}

    varied = grid(variants, ["branching=common,strong", "fixing=none, reduced-cost"])
    assert len(varied) == 8
    assert next(iter(varied)) == "bc+branching=common+fixing=none"
    assert varied["plain+branching=strong+fixing=none"] == "cpa5+cuts=0+branching=strong+fixing=none"


@pytest.mark.parametrize(
    ("bounds", "axes"),
    [
        (["a=bc", "a=lp"], []),
        (["=bc"], []),
        (["bc"], ["branching"]),
        (["bc"], ["fixing=none", "fixing=auto"]),
    ],
)
def test_names_and_grids_that_make_no_sense(bounds, axes):
    with pytest.raises(InputError):
        grid(parse_variants(bounds), axes)
