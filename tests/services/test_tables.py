import datetime
from typing import Literal

import numpy as np
import pytest
from pydantic import Field

from app.errors import InvalidInput
from app.schemas.common import Input, Money
from app.services.notices import Notices
from app.services.tables import RowFaults, table_of
from app.table import Labels, Table


class Line(Input):
    id: str
    date: datetime.date | None = None
    amount: Money
    share: float | None = Field(None, ge=0, lt=1)
    late: bool | None = None
    rank: Literal["senior", "junior"] | None = None
    factors: dict[str, float] | None = None


def test_rows_become_columns_in_their_own_order():
    day = datetime.date(1970, 1, 3)
    table = table_of(
        [Line(id="b", date=day, amount=2, late=True, factors={"x": 5}), Line(id="a", date=day, amount=3, rank="junior")]
    )
    assert table.ids.texts.tolist() == ["b", "a"]
    assert table.days.tolist() == [2, 2]
    assert table.text("rank").texts.tolist() == [None, "junior"]
    np.testing.assert_equal(dict(table.numbers), {"amount": [2, 3], "late": [1, np.nan], "x": [5, np.nan]})


def faults_of(**columns):
    texts = {"rank": Labels.of(columns.pop("rank", [None, None]))}
    numbers = {name: np.array(values, float) for name, values in ({"amount": [1, 1]} | columns).items()}
    faults = RowFaults(Table(Labels.of(["good", "bad"]), None, numbers, texts))
    faults.check_fields(Line)
    return faults


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"amount": [1, 0]}, "must be above 0"),
        ({"amount": [1, None]}, "is missing"),
        ({"amount": [1, np.inf]}, "could not be read as a number"),
        ({"share": [0, 1]}, "must be below 1"),
        ({"share": [None, -0.1]}, "must be at least 0"),
        ({"late": [1, 2]}, "1 for yes"),
        ({"rank": ["senior", "secured"]}, "'secured', not one of senior, junior"),
    ],
)
def test_a_column_is_held_to_its_field(columns, cause):
    with pytest.raises(InvalidInput, match=f"bad: .*{cause}.* 1 of 2 rows"):
        faults_of(**columns).settle(False, Notices())
    notices = Notices()
    assert faults_of(**columns).settle(True, notices).tolist() == [True, False]
    assert [failure.firm for failure in notices.failures] == ["bad"]
