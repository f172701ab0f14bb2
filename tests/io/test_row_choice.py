"""Which rows `where` keeps, and what a missing event means."""

import numpy as np
import pytest

import kendall_cy as kc

TABLE = """id,age,site,months,died,x
a,17,north,5,1,0.3
b,18,south,8,0,0.1
c,19,NA,2,NA,0.9
d,NA,north,7,1,0.4
e,18,west,1,0,0.2
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    return tmp_path / "t.csv"


@pytest.mark.parametrize(
    ("test", "kept"),
    {
        "age>=18": "bce",
        "age>18": "c",
        "age<=18": "abe",
        "age<18": "a",
        "age=18": "be",
        "age!=18": "ac",
        "site!=north": "be",
        "site=north,west": "ade",
        "site not in south,west": "ad",
    }.items(),
)
def test_a_bound_counts_as_its_sign_says_and_a_missing_value_passes_no_test(file, test, kept):
    assert "".join(kc.read(file, id="id", where=test).X.index) == kept


@pytest.mark.parametrize("event", ["died", "died=1"])
def test_a_sample_whose_event_is_missing_has_no_target(file, event):
    data = kc.read(file, "months", event=event)
    np.testing.assert_array_equal(data.y["time"], [5, 8, np.nan, 7, 1])
    assert data.y["event"].tolist() == [True, False, False, True, False]
    assert "2 events, where 'died' is '1'; 2 censored" in data.account
