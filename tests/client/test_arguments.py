"""What pandas and NumPy hold becomes what the API takes, and nothing is passed over in silence."""

import datetime
import decimal
import json

import numpy as np
import pandas as pd
import pytest

import brink
from brink.arguments import encode

DAY = datetime.date(2024, 3, 29)


def sent(**arguments):
    return json.loads(json.dumps(encode(arguments, "DdRequest")))


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"id": ["7", "8"], "equity_value": [3.0, None]}),
        pd.DataFrame({"id": [7.0, 8.0], "equity_value": pd.array([3, pd.NA], dtype="Int64")}),
        pd.DataFrame({"firm": pd.Categorical(["7", "8"]), "equity_value": np.array([3, np.nan], dtype="float32")}),
        pd.DataFrame({"equity_value": [decimal.Decimal(3), None]}, index=["7", "8"]),
        pd.DataFrame({"equity_value": [3, np.nan]}, index=pd.Index([7, 8], name="ticker")),
        pd.DataFrame({"id": [7, 8], "equity_value": [3, np.nan]}, index=[40, 40]),
    ],
)
def test_a_frame_is_an_object_a_row_without_its_empty_cells(frame):
    assert sent(firms=frame) == {"firms": [{"id": "7", "equity_value": 3}, {"id": "8"}]}


def test_row_numbers_are_never_taken_for_ids():
    assert sent(firms=pd.DataFrame({"equity_value": [3]})) == {"firms": [{"equity_value": 3}]}


def test_a_column_with_a_dot_goes_inside_its_field():
    frame = pd.DataFrame({"id": ["A"], "factors.interest.cover": [3.2]})
    assert sent(firms=frame) == {"firms": [{"id": "A", "factors": {"interest.cover": 3.2}}]}


@pytest.mark.parametrize(
    "day",
    [
        DAY,
        "2024-03-29",
        np.datetime64("2024-03-29"),
        np.datetime64("2024-03-29T16:00", "ns"),
        pd.Timestamp("2024-03-29 23:30", tz="America/New_York"),
    ],
)
def test_a_date_is_kept_as_written(day):
    assert sent(periods=[{"start": day}]) == {"periods": [{"start": "2024-03-29"}]}


def test_scalars_and_arrays_become_what_their_fields_take():
    given = {"seed": np.int64(3), "replications": 200.0, "balanced": np.True_, "firm_ids": np.array([1, 2])}
    expected = '{"seed": 3, "replications": 200, "balanced": true, "firm_ids": ["1", "2"]}'
    assert json.dumps(sent(**given)) == expected
    assert sent(replications=200.5) == {"replications": 200.5}


@pytest.mark.parametrize(
    ("firms", "message"),
    [
        (pd.DataFrame({"id": ["A"], "equity_volatilty": [0.3]}), "did you mean 'equity_volatility'"),
        (pd.DataFrame([["A", 1, 2]], columns=["id", "drift", "drift"]), "more than one column 'drift'"),
        ([{"id": object()}], r"firms\[0\]\.id: .* not the type object"),
    ],
)
def test_what_cannot_be_sent_is_refused_by_name(firms, message):
    with pytest.raises(brink.InvalidInput, match=message):
        sent(firms=firms)
