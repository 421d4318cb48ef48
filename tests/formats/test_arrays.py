"""NumPy's, SciPy's and MATLAB's files."""

import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import qkpbb
from tests.formats.herbs import OWN, WEIGHTS, P, assert_herbs


def saved(writer, *arguments, **named):
    """Return the bytes that a function such as np.save writes."""
    stream = io.BytesIO()
    writer(stream, *arguments, **named)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        saved(np.savez, P, WEIGHTS, 14),
        saved(np.savez_compressed, c=14, n=6, Q=np.triu(P, 1), p=OWN, w=WEIGHTS),
        saved(savemat, {"A": P, "b": np.array(WEIGHTS, float)[:, None], "room": 14.0}),
        saved(savemat, {"A": sparse.csc_array(P * 1.0), "b": WEIGHTS, "room": 14}),
    ],
    ids=range(4),
)
def test_a_whole_problem(read, content):
    instance = read(content)
    assert_herbs(instance)
    assert instance.capacity == 14


def test_a_matrix_alone(read, save):
    for content in (saved(np.save, P), saved(sparse.save_npz, sparse.csr_array(P))):
        for weights in (saved(np.save, WEIGHTS), [WEIGHTS]):
            assert_herbs(read(content, weights=save(weights), capacity=14))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.savez, P=P, a=WEIGHTS, b=OWN, c=14), "'a' and 'b' may both be the weights"),
        (saved(np.savez, P=P, w=WEIGHTS, k=3), "'k', .* is neither"),
        (saved(np.savez, P, P), "one square matrix, found 2"),
        (saved(np.save, np.array([[{}, 1], [1, 1]])), "pickled"),
        (saved(np.save, P)[:-9], "truncated"),
        (saved(np.save, P).replace(b"(6, 6), }      ", b"(99999, 99999)}"), "past the limit"),
    ],
    ids=range(6),
)
def test_faults(read, content, message):
    with pytest.raises(qkpbb.InputError, match=message):
        read(content, capacity=14)


def test_names_may_be_bytes(read):
    content = saved(np.savez, P=np.eye(2), w=[1, 2], c=2, names=np.array([b"ash", b"elm"]))
    assert read(content).names == ("ash", "elm")


def test_matlab_may_have_an_empty_name_and_a_sparse_capacity(read):
    names = np.array(["", "elm"], object)
    capacity = sparse.csc_array([[2.0]])
    problem = read(saved(savemat, {"P": np.eye(2), "w": [1, 2], "c": capacity, "names": names}))
    assert problem.names == ("", "elm")
    assert problem.capacity == 2
