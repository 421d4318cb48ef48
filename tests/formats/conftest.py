import pytest

import qkpbb


@pytest.fixture
def read(tmp_path):
    def read(content, pairs=None, **options):
        for name, data in (("problem", content), ("pairs", pairs or "")):
            (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return qkpbb.read(tmp_path / "problem", pairs=pairs and tmp_path / "pairs", **options)

    return read
