import itertools

import pytest

import qkpbb
from tests.formats.herbs import text


@pytest.fixture
def save(tmp_path):
    """A new file, from bytes, text or rows."""
    numbers = itertools.count()

    def save(content, name=None):
        content = text(content) if isinstance(content, list) else content
        path = tmp_path / (name or f"file{next(numbers)}")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    def read(content, pairs=None, **options):
        return qkpbb.read(save(content, "problem"), pairs=pairs and save(pairs, "pairs"), **options)

    return read
