import gc

import pytest

from netfig.compiler.operator.garbage import SELDOM, few_full_collections


def test_the_process_gets_its_own_setting_back_even_after_an_error():
    before = gc.get_threshold()
    with pytest.raises(ValueError), few_full_collections():
        assert gc.isenabled() and gc.get_threshold()[:2] == before[:2]
        raise ValueError
    assert gc.get_threshold() == before


@pytest.mark.skipif(gc.get_threshold()[2] == 0, reason="this Python has no third threshold")
def test_steps_that_overlap_as_in_threads_leave_the_setting_as_it_was():
    before, first, second = gc.get_threshold(), few_full_collections(), few_full_collections()
    first.__enter__()
    second.__enter__()
    during = gc.get_threshold()[2]
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert (during, gc.get_threshold()) == (SELDOM, before)
