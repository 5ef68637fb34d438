"""What a command shows while it works: notices and progress."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from gente._base.display import printable
from gente._base.errors import DataWarning


@contextmanager
def notices_shown() -> Iterator[None]:
    """Print each distinct DataWarning."""
    seen: set[str] = set()
    usual = warnings.showwarning

    def show(
        message: Warning | str, category: type[Warning], *place: object, **more: object
    ) -> None:
        if not issubclass(category, DataWarning):
            usual(message, category, *place, **more)  # type: ignore[arg-type]
        elif str(message) not in seen:
            seen.add(str(message))
            tqdm.write(printable(f"Notice: {message}"), file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def progress(first: str, stages: int) -> Iterator[Callable[[str], None]]:
    """On a terminal, a bar over the stages whose clock keeps running. Yields `begin(stage)`."""
    shape, done = "{desc:<22}{bar} {n}/{total} [{elapsed}]", threading.Event()
    with tqdm(total=stages, desc=first, disable=None, leave=False, bar_format=shape) as bar:

        def tick() -> None:
            while not done.wait(1):
                bar.refresh()

        def begin(stage: str) -> None:
            bar.update()
            bar.set_description_str(stage)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield begin
        finally:
            done.set()
            clock.join()
