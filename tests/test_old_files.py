"""Files that earlier releases wrote, each beside what `sample --tensor` gave then. Never write them anew."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from products import sample

FOLDER = Path(__file__).parent / "format-1"


@pytest.mark.parametrize(("name", "is_departure"), [("planet", True), ("box", False)])
def test_a_file_of_format_1_gives_the_same_field(name, is_departure):
    with h5py.File(FOLDER / f"{name}.h5") as file:
        assert (file.attrs["format_version"], "field/departure" in file) == (1, is_departure)
    expected = np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",", names=True)
    found = sample(FOLDER / f"{name}.h5", np.column_stack([expected[axis] for axis in "xyz"]), "--tensor")
    assert len(expected.dtype.names) == 13
    for column in expected.dtype.names:
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-8, err_msg=column)
