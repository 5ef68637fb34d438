"""The settings of torch and BLAS under which every fit and prediction runs.

Some of them belong to the whole process. So the first thread to enter saves them and the last to
leave restores them, and fits that run side by side cannot leave them changed.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache

import torch
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_depths: Counter[int] = Counter()  # for each thread inside `arithmetic`, how deeply it is nested
_restore = ExitStack()
_usual_torch_threads = 1


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _in_a_new_thread(work: Callable[[], object]) -> None:
    """threadpoolctl leaves a process-wide limit to the thread that set it, while that lives."""
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()


def _limit_blas() -> AbstractContextManager[object]:
    return _libraries().limit(limits=1, user_api="blas")


def use_one_thread() -> None:
    """Weight decay drives unused weights into the denormal range, where a CPU is far slower."""
    torch.get_num_threads()  # a thread's first call resets its count, so it must come first
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


@contextmanager
def arithmetic() -> Iterator[None]:
    """Use one thread in torch and BLAS, and flush denormals. Restore all three afterwards."""
    global _usual_torch_threads
    me = threading.get_ident()
    flushing = (torch.tensor(1e-37, dtype=torch.float32, device="cpu") * 1e-3).item() == 0
    # Freeing one large block makes glibc keep a step's buffers instead of remapping them.
    torch.empty(30 << 20, dtype=torch.uint8, device="cpu")
    with _lock:
        if not _depths.total():
            _usual_torch_threads = torch.get_num_threads()
            _in_a_new_thread(lambda: _restore.enter_context(_limit_blas()))
        _depths[me] += 1
        use_one_thread()
    try:
        with _limit_blas():  # for a BLAS whose limit is each thread's own
            yield
    finally:
        with _lock:
            _depths[me] -= 1
            torch.set_flush_denormal(flushing)
            if not _depths[me]:
                del _depths[me]
                torch.set_num_threads(_usual_torch_threads)
            if not _depths:
                _in_a_new_thread(_restore.close)
