"""The stored files, and ways to compare, open and edit a saved model."""

import io
import json
from dataclasses import astuple, replace

import numpy as np
import pcd
import pytest
from numpy.testing import assert_equal
from support import TESTS

# Written by the first release. They are never to be made again: users hold files like them.
VERSION_1 = TESTS / "saved" / "version_1"
VERSION_2 = VERSION_1.with_name("version_2")
TRACED = pcd.CoordinateDescent(trace=True)


def everything_in(value):
    """The state of a result, private parts included, as dictionaries, lists and arrays."""
    if isinstance(value, pcd.CVPath):
        return value._scores._asdict() | {"path": everything_in(value.path)}
    record = value._record
    state = {**record.model._asdict(), **record.solutions, "counts": None, "type": type(value)}
    encoding = record.model.encoding
    return state | {
        "deviations": record.sd(record.support()),
        "encoding": encoding and astuple(encoding),
    }


def remembering(result, **fields):
    """A `Fit` or `Path`, as if its call had left these in its model."""
    if encoding := fields.get("encoding"):
        fields["feature_names"] = encoding.feature_names
    return type(result)(replace(result._record, model=result._model._replace(**fields)))


def saved(result):
    stream = io.BytesIO()
    result.save(stream)
    return stream.getvalue()


def opened(file):
    """The header and the arrays, as NumPy alone reads them."""
    with np.load(file, allow_pickle=False) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").item()), arrays


def assert_nothing_is_lost(file):
    """Once loaded and saved again, it has all that it had, and perhaps more."""
    for old, new in zip(opened(file), opened(io.BytesIO(saved(pcd.load(file)))), strict=True):
        old.pop("version", None)
        assert_equal({name: new[name] for name in old}, old)


def edited(name, write=np.savez, folder=VERSION_1, **changes):
    """A stored file with other fields or arrays. A function maps one; `...` removes it."""
    header, arrays = opened(folder / f"{name}.npz")
    for key, change in changes.items():
        holder = header if key in header else arrays
        old = holder.pop(key, None)
        if change is not ...:
            holder[key] = change(old) if callable(change) else change
    stream = io.BytesIO()
    write(stream, **{"header": np.bytes_(json.dumps(header))} | arrays)
    return stream


def refusal(content):
    with pytest.raises(ValueError, match=r"^cannot load the file: ") as caught:
        pcd.load(io.BytesIO(content if isinstance(content, bytes) else content.getvalue()))
    return str(caught.value)
