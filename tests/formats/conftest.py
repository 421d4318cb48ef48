"""Fixtures that put a test's data into files, and read them."""

import itertools

import pytest

import qkpbb
from tests.formats.herbs import text


@pytest.fixture
def save(tmp_path):
    """Return a function that saves bytes, text or rows in a new file, and returns its path."""
    numbers = itertools.count()

    def save(content, name=None):
        if isinstance(content, list):
            content = text(content)
        if isinstance(content, str):
            content = content.encode()
        path = tmp_path / (name or f"file{next(numbers)}")
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def read(save):
    """Return a function that saves a problem, and perhaps its pairs, and reads it."""

    def read(content, pairs=None, **options):
        path = save(content, "problem")
        if pairs:
            pairs = save(pairs, "pairs")
        return qkpbb.read(path, pairs=pairs, **options)

    return read
