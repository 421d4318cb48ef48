"""A file that a release read rightly still reads, and as the same problem."""

import tomllib

import pytest

from qkpbb import InputError
from tests.promises.corpus import INPUTS, REFUSED, reading_of
from tests.promises.releases import RECORDS, RELEASES


def load(file):
    return tomllib.loads(file.read_text("utf-8"))


READINGS = {release: load(RECORDS / release / "readings.toml") for release in RELEASES}
CORRECTIONS = load(RECORDS / "corrections.toml")


def promised_readings(name):
    """Return the input's reading by each release that read it, and that was not wrong."""
    corrected = CORRECTIONS[name]["releases"] if name in CORRECTIONS else []
    return {
        release: readings[name]
        for release, readings in READINGS.items()
        if readings[name] != REFUSED and release not in corrected
    }


@pytest.mark.parametrize("name", INPUTS)
def test_an_input_reads_as_the_releases_read_it(name):
    expected = promised_readings(name)
    if name in CORRECTIONS:
        expected["the correction"] = CORRECTIONS[name]["today"]
    assert expected, "no release read this input, so it tests nothing"

    refusal = ""
    try:
        today = reading_of(name)
    except InputError as error:
        today = REFUSED
        refusal = str(error)

    for source, reading in expected.items():
        assert today == reading, f"today differs from {source}. {refusal}"


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_has_read_the_whole_corpus_and_no_input_is_gone(release):
    assert set(READINGS[release]) == set(INPUTS)


@pytest.mark.parametrize("name", CORRECTIONS)
def test_a_correction_changes_a_reading_and_says_why(name):
    correction = CORRECTIONS[name]
    assert correction["reason"]
    for release in correction["releases"]:
        assert READINGS[release][name] not in (REFUSED, correction["today"])
