"""Numbers are ordered and merged alike, whether or not a column holds anything else."""

import pandas as pd
import pytest

from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (["10", "-2.5", "NA", "9", "1e-05", "10"], [3, 0, -1, 2, 1, 3]),
        (["1", "1.0", "01", "2"], [0, 0, 0, 1]),
        (["250.1", "250.10", "3"], [1, 2, 0]),
        (["5", "<5", "1,5", "1.5"], [1, 2, 0, 0]),
        (["b", "A", "a ", ""], [1, 0, 0, -1]),
        (["", "NA"], [-1, -1]),
    ],
)
def test_categories_are_in_order_of_value_with_equal_numbers_merged(cells, codes):
    column = Columns(table_from_frame(pd.DataFrame({"x": cells})))["x"]
    assert column.categories.codes.tolist() == codes
