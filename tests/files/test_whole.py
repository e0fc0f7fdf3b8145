import io
import os
import signal
import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from texsyn.data.errors import TexsynError
from texsyn.files.streams import first_bytes, open_input
from texsyn.files.whole import check_writable, whole_file, write_bytes

HALF_WRITTEN = """
import os, signal, sys, threading
from texsyn.files.whole import discard_unfinished, whole_file
if sys.argv[1] == "named":
    del os.O_TMPFILE
def stop(*_):
    discard_unfinished()
    os._exit(143)
def write(name):
    with whole_file(name) as file:
        file.write(b"half")
        file.flush()
        writing.wait()
        threading.Event().wait()
signal.signal(signal.SIGTERM, stop)
writing = threading.Barrier(3)
for name in ("old", "new"):
    threading.Thread(target=write, args=[name]).start()
writing.wait()
signal.raise_signal(int(sys.argv[2]))
"""
linux_only = pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="needs Linux")


def read_bytes(path):
    with open_input(path) as file:
        first_bytes(file, path, 1)
        return file.read()


@pytest.fixture(params=["nameless", "named"])
def folder(request, tmp_path, monkeypatch):
    """The working folder, on a system with O_TMPFILE and on one without."""
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_appears_only_when_complete(folder):
    with whole_file("a/b/out") as file:
        file.write(b"new")
        file.flush()
        assert not os.path.exists("a/b/out")
    assert contents(folder / "a/b") == {"out": b"new"}


def test_a_failure_leaves_the_old_file_alone(folder):
    def fail():
        with whole_file("out") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    write_bytes("out", b"old")
    with pytest.raises(KeyboardInterrupt):
        fail()
    assert contents(folder) == {"out": b"old"}


@linux_only
@pytest.mark.parametrize(
    ("kind", "number", "status"),
    [("nameless", "SIGKILL", -9), ("nameless", "SIGTERM", 143), ("named", "SIGTERM", 143)],
)
def test_a_signal_leaves_nothing(tmp_path, python, kind, number, status):
    (tmp_path / "old").write_bytes(b"old")
    assert python(HALF_WRITTEN, kind, int(getattr(signal, number))).returncode == status
    assert contents(tmp_path) == {"old": b"old"}


def test_a_disk_that_fills_leaves_the_old_file_alone(folder):
    resource = pytest.importorskip("resource")
    write_bytes("out", b"old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(TexsynError, match=r"out: cannot be written \(file too large\)"):
            write_bytes("out", bytes(2000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(folder) == {"out": b"old"}


@linux_only
def test_devices_are_written_in_place():
    write_bytes("/dev/null", b"gone")
    assert stat.S_ISCHR(os.stat("/dev/null").st_mode)
    with pytest.raises(TexsynError, match=r"no space left.*free some space"):
        write_bytes("/dev/full", b"data")


def test_permissions_follow_the_umask_or_the_old_file(folder):
    umask = os.umask(0o027)
    try:
        write_bytes("out", b"1")
        assert stat.S_IMODE(os.stat("out").st_mode) == 0o640
        os.chmod("out", 0o604)
        write_bytes("out", b"2")
    finally:
        os.umask(umask)
    assert stat.S_IMODE(os.stat("out").st_mode) == 0o604
    assert contents(folder) == {"out": b"2"}


def test_a_symlink_is_followed(folder):
    os.symlink("real", "link")
    for data in (b"dangling", b"existing"):
        write_bytes("link", data)
        assert os.path.islink("link")
        assert (folder / "real").read_bytes() == data


def test_a_fifo_is_written_and_read(folder):
    os.mkfifo("pipe")
    check_writable("pipe")
    data = os.urandom(3_000_000)
    writer = threading.Thread(target=write_bytes, args=["pipe", data])
    writer.start()
    assert read_bytes("pipe") == data
    writer.join()


def test_a_closed_pipe_is_not_an_error_of_ours():
    reading, writing = os.pipe()

    def write():
        with whole_file(f"/dev/fd/{writing}") as file:
            os.close(reading)
            file.write(b"data")

    with pytest.raises(BrokenPipeError):
        write()
    os.close(writing)


def test_threads_that_write_one_name_leave_one_whole_file(folder):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda k: write_bytes("d/out", bytes([k]) * 50_000), range(64)))
    (data,) = contents(folder / "d").values()
    assert data == data[:1] * 50_000


def test_the_check_leaves_nothing_behind(folder):
    check_writable("new/folders/out.png")
    check_writable("x" * 255)
    assert contents(folder) == {}


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("file/out.png", "not a directory"),
        (".", "is a directory"),
        ("new/", "is a directory"),
        ("x" * 256, "too long"),
        ("new/" + "x" * 256, "too long"),
        ("loop", "symbolic links"),
    ],
)
def test_the_check_refuses_what_cannot_be_written(folder, path, cause):
    write_bytes("file", b"")
    os.symlink("loop", "loop")
    with pytest.raises(TexsynError, match=cause):
        check_writable(path)


def test_a_read_only_file_is_not_replaced(folder, monkeypatch):
    write_bytes("out", b"old")
    os.chmod("out", 0o444)
    if os.geteuid() == 0:  # root may write anything
        monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(TexsynError, match="permission denied"):
        write_bytes("out", b"new")
    assert contents(folder) == {"out": b"old"}


@pytest.mark.parametrize(
    ("path", "cause"),
    [("absent", "no such file"), (".", "is a folder"), ("empty", "is empty"), ("-", "is empty")],
)
def test_reading_names_the_cause(tmp_path, monkeypatch, path, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
    write_bytes("empty", b"")
    with pytest.raises(TexsynError, match=f"^{path}: .*{cause}"):
        read_bytes(path)
