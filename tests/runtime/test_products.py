import numpy as np
import pytest

from qkpbb.runtime.products import multiply


@pytest.mark.parametrize("height", [0, 1, 5, 6, 12, 13, 47])
@pytest.mark.parametrize(("depth", "width"), [(0, 16), (1, 16), (33, 48)])
def test_products_agree_with_numpy(height, depth, width):
    rng = np.random.default_rng(height)
    left, right = (
        rng.integers(-9, 10, shape).astype(np.float32) for shape in ((height, depth), (depth, width))
    )
    for only_upper, part in ((False, np.asarray), (True, np.triu)):
        room = np.full((height + 1, width), np.nan, np.float32)
        multiply(left, right, room[:-1], only_upper)
        assert (part(room[:-1]) == part(left @ right)).all() and np.isnan(room[-1]).all()
