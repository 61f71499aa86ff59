"""A write that fails leaves the earlier file as it was, and no part of the new one."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

import irs_scene as irs
from irs_scene.files import writing

resource = pytest.importorskip("resource")
RESULTS = [".nc", ".npz", ".csv", ".mat", ".vtk", ".vts", ".vtp", ".vtu", ".vti"]


@contextmanager
def room_for(size):
    """Any file fails to grow past `size` bytes, as on a disk that fills up."""
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.fixture
def writers(results, lab):
    return {".yaml": lab.save, ".json": lab.save, ".glb": lab.export} | dict.fromkeys(
        RESULTS, lambda path: irs.save(results["floor"], path)
    )


@pytest.mark.parametrize("ending", [*RESULTS, ".yaml", ".json", ".glb"])
def test_a_full_disk_loses_nothing(writers, folder, ending):
    path = folder / f"out{ending}"
    writers[ending](path)
    size = path.stat().st_size
    path.write_text("earlier")
    for room in (0, size // 2, size - 1):
        with pytest.raises(irs.SceneError, match=rf"out\{ending}: cannot be written"), room_for(room):
            writers[ending](path)
        assert list(folder.iterdir()) == [path] and path.read_text() == "earlier"


def test_an_interrupted_write_loses_nothing(folder):
    path = folder / "out.csv"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), writing(path) as temporary:
        temporary.write_text("half")
        assert path.read_text() == "earlier"
        raise KeyboardInterrupt
    assert list(folder.iterdir()) == [path] and path.read_text() == "earlier"


def test_missing_folders_are_made_and_the_file_is_an_ordinary_one(results):
    irs.save(results["floor"], "new/deep/floor.npz")
    Path("plain").touch()
    assert os.listdir("new/deep") == ["floor.npz"]
    assert os.stat("new/deep/floor.npz").st_mode == os.stat("plain").st_mode


def test_a_place_that_cannot_hold_a_file_is_named(results):
    Path("folder.nc").mkdir()
    Path("file").touch()
    for name, words in {"folder.nc": "is a folder", "file/a.nc": "is a file", "a" * 300 + ".nc": "too long"}.items():
        with pytest.raises(irs.SceneError, match=words):
            irs.save(results["floor"], name)
    assert sorted(os.listdir()) == ["file", "folder.nc"]
