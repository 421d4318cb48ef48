import threading

import pytest

from qkpbb.runtime.deadline import Deadline, DeadlinePassed


def test_slow_work_is_left_behind_at_the_deadline():
    deadline, release = Deadline(), threading.Event()

    def work():
        deadline.expire()
        release.wait()

    with pytest.raises(DeadlinePassed):
        deadline.wait_for(work, slow=True)
    release.set()


def test_slow_work_hands_back_its_result_or_its_error():
    assert Deadline().wait_for(divmod, 7, 2, slow=True) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        Deadline().wait_for(divmod, 7, 0, slow=True)
