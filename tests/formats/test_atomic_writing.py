"""A file is written whole or not at all, and never over another unasked."""

import errno
import os

import pytest

from rtfilter.errors import DiskError, RtfilterError
from rtfilter.formats.atomic import atomic_path, write_text

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


def test_an_existing_file_is_replaced_only_by_force(tmp_path):
    write_text(tmp_path / "a", "old")
    with pytest.raises(RtfilterError, match="--force"):
        write_text(tmp_path / "a", "new")
    assert (tmp_path / "a").read_text() == "old"
    write_text(tmp_path / "a", "new", force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(RtfilterError, match="already exists"), atomic_path(tmp_path / "a"):
        (tmp_path / "a").write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), DiskError)]
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    (tmp_path / "a").write_text("old")
    with pytest.raises(raised), atomic_path(tmp_path / "a", force=True) as temporary:
        temporary.write_text("half")
        raise fault
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "message"), [("", "is a folder"), ("missing/a", "does not exist"), ("a\0", "NUL")])
def test_an_unusable_destination_is_explained(tmp_path, name, message):
    with pytest.raises(RtfilterError, match=message):
        write_text(tmp_path / name, "text", force=True)


@posix_only
def test_a_link_and_the_permissions_are_kept(tmp_path):
    (tmp_path / "real").touch(mode=0o600)
    (tmp_path / "link").symlink_to("real")
    write_text(tmp_path / "link", "new", force=True)
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_text(tmp_path / "pipe", "text")
        assert reader.read() == b"text"
    assert (tmp_path / "pipe").is_fifo()


def test_without_hard_links_a_new_file_is_written_and_one_that_appears_is_kept(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EPERM, "no hard links, as on a FAT drive")

    monkeypatch.setattr(os, "link", unsupported)
    write_text(tmp_path / "a", "ours")
    with pytest.raises(RtfilterError, match="already exists"), atomic_path(tmp_path / "b"):
        (tmp_path / "b").write_text("theirs")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "ours", "b": "theirs"}


def test_the_old_file_stays_until_the_new_one_is_on_the_disk(tmp_path, monkeypatch):
    def failing(_):
        raise OSError(errno.EIO, "the disk failed")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", failing)
    with pytest.raises(DiskError, match="the disk failed"):
        write_text(tmp_path / "a", "new", force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
