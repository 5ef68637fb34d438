"""Where a fit runs: its device, and the threads that share its work.

Work is cut into the same pieces whatever the number of threads, and each piece is computed by one
thread. So the number of threads cannot change a result.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Semaphore
from typing import Any, NamedTuple, TypeVar

import torch
from joblib import cpu_count

from gente._engine.threads import arithmetic, use_one_thread

Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(NamedTuple):
    device: str
    pool: ThreadPoolExecutor | None
    idle: Semaphore  # counts the pool's free threads

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """`work` on each item, here and on any threads that are free. It may call `each` too.

        The caller's thread takes the first item, which should be the longest.
        """
        if self.pool is None:
            return [work(item) for item in items]
        waiting, done = deque(enumerate(items)), dict[int, Result]()
        count, inference = len(waiting), torch.is_inference_mode_enabled()

        def take() -> tuple[int, Item] | None:
            with suppress(IndexError):
                return waiting.popleft()
            return None

        def work_from(taken: tuple[int, Item] | None) -> None:
            try:
                while taken:
                    done[taken[0]] = work(taken[1])
                    taken = take()
            finally:
                waiting.clear()  # after a failure, nothing more is begun

        def assist() -> None:
            try:
                with torch.inference_mode(inference):
                    work_from(take())
            finally:
                self.idle.release()

        first = take()
        helpers = [
            self.pool.submit(assist) for _ in range(1, count) if self.idle.acquire(blocking=False)
        ]
        work_from(first)
        for helper in helpers:
            helper.result()
        return [done[i] for i in range(count)]

    def alone(self) -> "Workers":
        return self._replace(pool=None)

    def together(self, *jobs: Callable[[], Any]) -> list[Any]:
        return self.each(lambda job: job(), jobs)


@contextmanager
def workers(device: str, n_jobs: int) -> Iterator[Workers]:
    """`n_jobs` counts as in scikit-learn: −1 is every core, −2 all but one."""
    threads = n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs)
    with arithmetic(), ThreadPoolExecutor(threads, initializer=use_one_thread) as pool:
        yield Workers(device, pool if threads > 1 else None, Semaphore(threads - 1))
