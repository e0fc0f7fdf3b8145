"""Outputs where an open file can be neither removed nor replaced, and a closed pipe is EINVAL."""

import errno
import io
import os
import sys

import pytest
import windows
from processes import finished

from texsyn.data.errors import TexsynError
from texsyn.files import whole
from texsyn.files.whole import check_writable, whole_file, write_bytes

pytestmark = pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="the imitation needs Linux")
FIELD = [*windows.TEXSYN, "simulate", "markov", "--seed", 1]
# One thread rests with its file open, and the others write for as long as they can.
INTERRUPTED = """
import os, threading, time
from texsyn.files.whole import discard_unfinished, whole_file
def write(name):
    with whole_file(name) as file:
        file.write(b"half")
        writing.wait()
        while True:
            time.sleep(60 if name == "old" else 0.001)
            file.write(b"more")
            file.flush()
writing = threading.Barrier(4)
for name in ("old", "new", "other"):
    threading.Thread(target=write, args=[name]).start()
writing.wait()
discard_unfinished()
time.sleep(0.1)
os._exit(130)
"""


@pytest.fixture
def old(tmp_path, monkeypatch):
    """The only file in the working folder."""
    windows.imitate_files(monkeypatch.setattr, monkeypatch.delattr)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").write_bytes(b"old")
    return tmp_path / "old"


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


def is_alone_with(path, content):
    return list(path.parent.iterdir()) == [path] and path.read_bytes() == content


def test_a_check_a_failure_and_a_write_leave_no_temporary_file(old):
    check_writable("old")
    with pytest.raises(ZeroDivisionError), whole_file("old") as file:
        file.write(bytes(1 // file.tell()))
    assert is_alone_with(old, b"old")
    write_bytes("old", b"new")
    assert is_alone_with(old, b"new")


def test_ctrl_c_removes_the_files_that_other_threads_hold_open(old):
    _, said = finished([sys.executable, "-c", windows.PRELUDE + INTERRUPTED], status=130)
    assert said == ""
    assert is_alone_with(old, b"old")


@pytest.mark.parametrize("attempt", [check_writable, lambda path: write_bytes(path, b"new")])
def test_a_file_that_is_open_elsewhere_is_kept(old, attempt):
    with old.open(), pytest.raises(TexsynError, match=r"^old: .*close the program that has it"):
        attempt("old")
    assert is_alone_with(old, b"old")


def test_a_virus_scanner_is_waited_for(old, monkeypatch):
    with whole_file("old") as file:
        file.write(b"new")
        scanner = next(old.parent.glob(".texsyn-*")).open()
        monkeypatch.setattr("time.sleep", lambda _: scanner.close())
    assert is_alone_with(old, b"new")


@pytest.mark.parametrize(
    ("words", "status"), [(["-n", 2], 141), (["-o", "-"], 141), (["--help"], 1)]
)
def test_a_closed_standard_output_is_quiet(closed_pipe, words, status):
    _, said = finished([*FIELD, *words], stdout=closed_pipe, status=status)
    assert [line for line in said.splitlines() if not line.startswith("warning: ")] == []


@pytest.mark.parametrize(
    ("words", "status"), [(["-v", "-o", "out.npy"], 0), (["--wrong"], 2), (["-o", "-"], 141)]
)
def test_a_closed_standard_error_keeps_the_exit_status(closed_pipe, tmp_path, words, status):
    finished([*FIELD, *words], stderr=closed_pipe, status=status, cwd=tmp_path)


def test_a_named_pipe_that_its_reader_leaves(tmp_path, monkeypatch):
    def open_and_leave(path, mode):
        with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)):
            return io.BufferedWriter(windows.WindowsFile(path, mode))

    os.mkfifo(pipe := tmp_path / "pipe")
    monkeypatch.setattr(whole, "open", open_and_leave, raising=False)
    with pytest.raises(BrokenPipeError):
        write_bytes(str(pipe), b"data")


@pytest.mark.parametrize("path", ["old", "/dev/null", "-"])
def test_an_invalid_argument_from_a_file_stays_an_error(old, monkeypatch, path):
    with open(os.devnull, "w") as nowhere:
        monkeypatch.setattr(sys, "stdout", nowhere)
        with pytest.raises(TexsynError, match="invalid argument"), whole_file(path):
            raise OSError(errno.EINVAL, "Invalid argument")


def test_a_forbidden_name_stays_an_error_beside_a_closed_pipe(closed_pipe, tmp_path):
    forbid = """
import os
def stat(path, *, usual=os.stat, **settings):
    if "?" in str(path):
        raise OSError(22, "The filename syntax is incorrect", path)
    return usual(path, **settings)
os.stat = stat
"""
    words = [sys.executable, "-c", forbid + FIELD[2], *FIELD[3:], "-o", "what?.npy"]
    _, said = finished(words, stdout=closed_pipe, status=1, cwd=tmp_path)
    assert said.startswith("error: what?.npy: cannot be written (the filename syntax")
    assert "choose another name" in said
