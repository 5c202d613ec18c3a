import os
import threading
import time

import pytest

from roadsc.base.machine import Threads


def helpers_of_a_block():
    """The other threads that took part, when two slices have to meet."""
    meeting = threading.Barrier(2, timeout=20)

    def work(start, stop):
        meeting.wait()
        return threading.current_thread()

    with Threads(2, keep=True) as threads:
        return set(threads.share(work, 2, least=1)) - {threading.current_thread()}


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_kept_threads_serve_the_next_block_and_are_made_anew_after_a_fork():
    assert helpers_of_a_block() == helpers_of_a_block() != set()
    if hasattr(os, "fork"):
        if (child := os.fork()) == 0:
            code = 1
            try:
                code = 0 if helpers_of_a_block() else 1
            finally:
                os._exit(code)
        assert os.waitpid(child, 0)[1] == 0


def test_an_error_waits_for_the_slices_that_have_begun():
    caller, meeting, ended = threading.get_ident(), threading.Barrier(2, timeout=20), []

    def work(start, stop):
        meeting.wait()
        if threading.get_ident() == caller:
            raise KeyError
        time.sleep(0.05)
        ended.append(start)

    with pytest.raises(KeyError), Threads(2, keep=True) as threads:
        threads.share(work, 2, least=1)
    assert len(ended) == 1
