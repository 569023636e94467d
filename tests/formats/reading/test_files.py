import os
import stat

import pytest

from exact_tv.errors import InputError
from exact_tv.formats.reading import files
from exact_tv.formats.reading.files import open_input, write_whole


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(failure, tmp_path, monkeypatch):
    write_whole(tmp_path / "a", "Σ old")

    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    for name in "ab":
        with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
            write_whole(tmp_path / name, "new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": "Σ old".encode()}


def test_links_and_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    link.symlink_to(target)
    write_whole(link, "first")
    target.chmod(0o640)
    write_whole(link, "second")
    assert (link.is_symlink(), target.read_text(), stat.S_IMODE(target.stat().st_mode)) == (
        True,
        "second",
        0o640,
    )


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anything")
def test_a_read_only_file_is_not_replaced(tmp_path):
    (tmp_path / "a").touch(0o444)
    with pytest.raises(InputError, match="permission denied"):
        write_whole(tmp_path / "a", "new")


def test_standard_output_is_written_in_order(capfd):
    print("first")
    write_whole("/dev/stdout", "second\n")
    assert capfd.readouterr().out == "first\nsecond\n"


def test_a_named_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_whole(tmp_path / "pipe", "text")
        assert reader.read() == "text"


@pytest.mark.parametrize("name", ["", "absent/a", "absent/", "a\0"])
def test_bad_paths(name, tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        write_whole(f"{tmp_path}/{name}", "text")
    with pytest.raises(InputError, match="cannot read"), open_input(f"{tmp_path}/{name}"):
        pass
    assert not list(tmp_path.iterdir())


def test_a_stream_without_a_size_is_limited_too(monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="past the limit"), open_input("/dev/zero") as file:
        file.whole()
