import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from msml.report._ppant.ranked_rows import rows_text
from msml.report._text import table_text

ROW = st.tuples(
    st.booleans(),
    st.floats(),
    st.none() | st.integers(-9, 10**9),
    st.none() | st.text('=-1 ,"µ\n', max_size=4),
)


@given(st.lists(ROW, min_size=1, max_size=5))
def test_the_quick_rows_are_those_that_pandas_writes(rows):
    table = pd.DataFrame(rows, columns=["called", "score", "scan", "id"]).astype({"scan": "Int64"})
    assert rows_text(table) == table_text(table, header=False)
