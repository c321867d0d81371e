"""Whatever is wrong with the cache, a kernel is compiled again and gives its answer."""

import errno
import shutil
from pathlib import Path

import pytest

from shimengine._compiler import kernels


def halve(x):
    return x / 2


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """The kernel as a new process would find it."""
    monkeypatch.setattr(kernels, "_cache_folder", lambda module: tmp_path)
    return lambda: kernels.kernel(halve)


def was_loaded(kernel):
    assert kernel(5) == 2.5
    return not kernel.stats.cache_misses


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda content: content[:200], lambda _: b"text" * 99, flip_a_bit]
)
def test_a_damaged_file_is_replaced(restart, tmp_path, damage):
    assert not was_loaded(restart()) and was_loaded(restart())
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert not was_loaded(restart()) and was_loaded(restart())


def test_a_full_disk_leaves_no_file_and_no_error(restart, tmp_path, monkeypatch):
    def write_half(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert not was_loaded(restart())
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_folder_that_is_gone_for_good_is_done_without(restart, tmp_path):
    kernel = restart()
    (folder,) = tmp_path.iterdir()
    shutil.rmtree(folder)
    folder.touch()
    assert not was_loaded(kernel)


def test_code_under_another_signature_s_name_is_never_run(restart, tmp_path):
    one, another = restart(), restart()
    assert (one(5), another(5j)) == (2.5, 2.5j)
    first, second = tmp_path.rglob("*.nbc")
    assert was_loaded(restart())
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    kernel = restart()
    assert not was_loaded(kernel) and kernel(5j) == 2.5j
