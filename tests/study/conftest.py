import pytest

import qkpbb


@pytest.fixture
def files(tmp_path):
    """A folder with two small problems, and a file that is none."""
    folder = tmp_path / "problems"
    folder.mkdir()
    for seed in (1, 2):
        qkpbb.write(qkpbb.generate(16, seed=seed, capacity_fraction=0.4), folder / f"p{seed}.txt")
    (folder / "notes").write_text("not a problem")
    return folder


@pytest.fixture
def out(tmp_path):
    """Where the study goes."""
    return tmp_path / "out"
