"""Clear the lock that a killed run left behind, and never that of a live one.

Snakemake's lock does not name its owner. So every run also holds a lock of the operating
system's, which ends with the process however that ends.
"""

import os
import socket
import sys
from pathlib import Path


def hold(state: Path) -> None:
    """Mark this process as alive in Snakemake's `state` folder, until it ends."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        state.mkdir(exist_ok=True)
        alive = os.open(state / "alive", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            pass  # another run is alive, and Snakemake decides whether the two collide
        else:
            _clear(state)
        fcntl.flock(alive, fcntl.LOCK_SH)
    except OSError:
        return  # this file system cannot tell who is alive, so nothing is cleared


def _clear(state: Path) -> None:
    """Not every shared file system shows another host's locks, so those are left alone."""
    record, here = state / "host", socket.gethostname()
    stale = list(state.glob("locks/*.lock"))
    owner = record.read_text(encoding="utf-8") if record.exists() else here
    if stale and owner != here:
        print(f"The lock is from {owner}. If that run is gone, use --unlock.", file=sys.stderr)
        return
    for file in stale:
        file.unlink(missing_ok=True)
    record.write_text(here, encoding="utf-8")
