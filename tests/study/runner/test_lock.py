import subprocess
import sys

import pytest

HOLD = (
    "import sys, pathlib; from gente_study.runner.lock import hold; hold(pathlib.Path(sys.argv[1]))"
)


@pytest.fixture
def lock(tmp_path):
    (tmp_path / "locks").mkdir()
    return tmp_path / "locks" / "0.output.lock"


def start_a_run(state):
    return subprocess.run([sys.executable, "-c", HOLD, state], capture_output=True, text=True)


def test_a_lock_is_cleared_only_once_its_owner_is_gone(lock, tmp_path):
    command = [sys.executable, "-c", f"{HOLD}; print(flush=True); input()", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as owner:
        owner.stdout.readline()
        lock.touch()
        start_a_run(tmp_path)
        assert lock.exists()
        owner.kill()
    start_a_run(tmp_path)
    assert not lock.exists()


def test_another_hosts_lock_is_left_alone(lock, tmp_path):
    lock.touch()
    (tmp_path / "host").write_text("login-2")
    assert "login-2" in start_a_run(tmp_path).stderr
    assert lock.exists()
