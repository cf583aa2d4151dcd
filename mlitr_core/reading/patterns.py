"""Regular expressions on a column's cells, in the syntax of RE2.

Arrow is called directly: pandas spends a millisecond on each call, and a table may have thousands
of columns.
"""

import numpy as np
import pyarrow as pa
from pyarrow import compute

from mlitr_core.arrays import Bools


def match(cells: pa.Array, pattern: str) -> Bools:
    """(n,) the `cells` that begin with the pattern."""
    return np.array(compute.match_substring_regex(cells, f"^(?:{pattern})"), bool)


def fullmatch(cells: pa.Array, pattern: str) -> Bools:
    """(n,) the `cells` that are wholly the pattern."""
    return match(cells, f"(?:{pattern})$")
