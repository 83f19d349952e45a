from contextlib import contextmanager

import pytest

from msml import DataWarning


@pytest.fixture
def flagged():
    """`with flagged(code)` demands a warning of that code, and perhaps of a text that matches."""

    @contextmanager
    def expect(code, match=None):
        with pytest.warns(DataWarning, match=match) as caught:
            yield
        assert code in [warning.message.flag.code for warning in caught if warning.category is DataWarning]

    return expect
