import os
import pathlib

import numpy as np
import pytest
import scipy.sparse
from hypothesis import HealthCheck, settings
from pcd import _build

pytest.register_assert_rewrite(
    "block_support",
    "family_reference",
    "frame_support",
    "reference",
    "saving_support",
    "support",
    "table_support",
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="module", params=_build.usable_isas())
def isa(request):
    """Run on each instruction set that this CPU has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_build, "extension", _build.load_extension(request.param))
        yield request.param


@pytest.fixture
def one_thread():
    """Dask's tasks run in the test's own thread."""
    import dask

    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def on_disk(tmp_path):
    """Writes X to a file, which even at these sizes is read in several blocks."""
    from block_support import small_blocks

    def write(X, order="C"):
        np.save(tmp_path / "X.npy", np.asarray(X, order=order))
        return np.load(tmp_path / "X.npy", mmap_mode="r")

    with small_blocks():
        yield write


@pytest.fixture(scope="session")
def load_data():
    """A function from the name of a public data set to its X and y."""
    if not os.environ.get("PCD_DATA"):
        pytest.skip("PCD_DATA does not name the directory of the real data sets")

    def load(name):
        with np.load(pathlib.Path(os.environ["PCD_DATA"], f"{name}.npz")) as file:
            if "X" in file:
                return file["X"], file["y"]
            arrays = file["data"], file["indices"], file["indptr"]
            return scipy.sparse.csc_array(arrays, shape=tuple(file["shape"])), file["y"]

    return load
