"""Work shared between threads."""

import threading

import pytest
import torch

from gente._engine.machine import machine


@pytest.mark.parametrize("n_jobs", [1, 2, 5])
def test_nested_work_comes_back_in_order(n_jobs):
    with machine("cpu", n_jobs) as on:
        table = on.each(lambda i: on.each(lambda j: i * j, range(7)), range(9))
        assert on.each(abs, []) == []
    assert table == [[i * j for j in range(7)] for i in range(9)]


def test_every_thread_works_at_once_and_with_the_same_arithmetic():
    meeting = threading.Barrier(3, timeout=60)

    def state(_):
        meeting.wait()
        tiny = (torch.tensor(1e-37) * 1e-3).item()
        return torch.get_num_threads(), torch.is_inference_mode_enabled(), tiny

    with machine("cpu", 3) as on, torch.inference_mode():
        first, *others = on.each(state, range(3))
    assert first[:2] == (1, True) and others == [first, first]


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_on_any_thread_is_raised(failing):
    meeting = threading.Barrier(2, timeout=60)

    def work(i):
        meeting.wait()
        return 1 / (i - failing)

    with machine("cpu", 2) as on, pytest.raises(ZeroDivisionError):
        on.each(work, range(2))
