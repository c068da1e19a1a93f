"""Three sorted labels of each type that users bring."""

import datetime
import decimal

import numpy as np

WORDS = np.array(["ash", "elm", "öak"])

SORTED_LABELS = {
    "text": WORDS,
    "bytes": np.array([b"a", b"b", b"c"]),
    "objects": WORDS.astype(object),
    "signed": np.array([-1, 1, 7], np.int8),
    "fractions": np.array([-0.5, 0.25, 3]),
    "beyond_float64": 2**62 + np.arange(3),
    "beyond_int64": np.array([2**70 + k for k in range(3)]),
    "trailing_nul": np.array(["a", "a\0", "b"], object),
    "datetime64": np.array(["2020-01-01", "2021-01-01", "2022-01-01"], "M8[D]"),
    "dates": np.array([datetime.date(2020, 1, day) for day in (1, 2, 3)]),
    "decimals": np.array([decimal.Decimal(k) / 10 for k in range(3)]),
}
