"""Work shared between threads."""

import threading

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info

from gente._engine.memory import remembered, remembering
from gente._engine.workers import workers


@pytest.mark.parametrize("n_jobs", [1, 2, 5])
def test_nested_work_comes_back_in_order(n_jobs):
    with workers("cpu", n_jobs) as on:
        table = on.each(lambda i: on.each(lambda j: i * j, range(7)), range(9))
        assert on.each(abs, []) == []
    assert table == [[i * j for j in range(7)] for i in range(9)]


def test_every_thread_works_at_once_and_with_the_same_arithmetic():
    meeting = threading.Barrier(3, timeout=60)

    def state(_):
        meeting.wait()
        tiny = (torch.tensor(1e-37) * 1e-3).item()
        return torch.get_num_threads(), torch.is_inference_mode_enabled(), tiny

    with workers("cpu", 3) as on, torch.inference_mode():
        first, *others = on.each(state, range(3))
    assert first[:2] == (1, True) and others == [first, first]


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_on_any_thread_is_raised(failing):
    meeting = threading.Barrier(2, timeout=60)

    def work(i):
        meeting.wait()
        return 1 / (i - failing)

    with workers("cpu", 2) as on, pytest.raises(ZeroDivisionError):
        on.each(work, range(2))


def test_overlapping_fits_leave_the_thread_limits_as_they_were():
    def blas():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    first_in, second_in, first_out, second_out = (threading.Event() for _ in range(4))
    seen = []

    def first():
        with workers("cpu", 2):
            first_in.set()
            second_in.wait(60)
        first_out.set()
        second_out.wait(60)

    def second():
        first_in.wait(60)
        with workers("cpu", 2):
            second_in.set()
            first_out.wait(60)
            seen.append((blas(), torch.get_num_threads()))
        second_out.set()

    def in_threads(*jobs):
        threads = [threading.Thread(target=job) for job in jobs]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, threads))

    before = blas(), torch.get_num_threads()
    in_threads(first, second)
    in_threads(lambda: seen.append((blas(), torch.get_num_threads())))
    assert seen == [({1}, 1), before]


def test_a_remembered_result_is_kept_only_for_the_same_model_and_rows_within_the_block():
    class Model:
        calls = 0

        @remembered
        def scaled(self, x, factor):
            self.calls += 1
            return x * factor

    model, other, x = Model(), Model(), np.arange(4.0)
    with remembering():
        with remembering():
            model.scaled(x, 2)
        found = [model.scaled(x.copy(), 2), model.scaled(x, 3), model.scaled(x + 1, 2)]
        other.scaled(x, 2)
    np.testing.assert_array_equal(found, [2 * x, 3 * x, 2 * x + 2])
    model.scaled(x, 2)
    assert (model.calls, other.calls) == (4, 1)
