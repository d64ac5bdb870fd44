"""Uploads from paths and DataFrames."""

from unittest.mock import Mock

import pandas as pd
import pytest
from pytest import approx

import brink
from app import errors
from tests.client.frames import BOOK, CAPS, DAYS, DEBTS, LONG, WRITTEN_OUT
from tests.support.shared import SHARED, needs_shared, reference


def test_every_form_gives_the_same_dataset_to_the_last_bit(either, tmp_path):
    LONG.to_csv(tmp_path / "caps.csv", index=False)
    DEBTS.to_csv(tmp_path / "debts.csv", index=False)
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    uploads = [
        either.upload(data=WRITTEN_OUT),
        either.upload(LONG, DEBTS),
        either.upload(LONG.set_index(["firm", "date"]).market_cap, DEBTS.set_index("firm")),
        either.upload({"market_cap": CAPS, "debts": DEBTS}),
        either.upload(tmp_path / "caps.csv", str(tmp_path / "debts.csv")),
        either.upload(tmp_path.glob("*.csv")),
        either.upload(tmp_path),
    ]
    assert len({dataset.digest for dataset in uploads}) == 1
    dataset = uploads[-1]
    assert (dataset.firms, dataset.observations, dataset.end) == (2, 160, DAYS[-1].date())
    assert either.original(dataset.id) == (tmp_path / "caps.csv").read_bytes()
    assert dataset.id in list(either.datasets().id)


def test_a_dataset_or_a_frame_stands_for_its_id(either):
    expected = either.dd(data=WRITTEN_OUT, risk_free_rate=0.03).results
    stored = either.dd(dataset_id=either.upload(LONG, DEBTS), risk_free_rate=0.03).results
    framed = either.dd(data=BOOK, risk_free_rate=0.03).results
    assert list(stored.dd) == list(framed.dd) == list(expected.dd)


def test_a_dry_run_cannot_be_calculated_on(embedded):
    with pytest.raises(brink.InvalidInput, match="A dry run stores nothing"):
        embedded.dd(dataset_id=embedded.upload(LONG, DEBTS, dry_run=True))


def test_a_refusal_brings_its_questions(either, monkeypatch):
    choice = errors.Choice("Day first", {"date_order": "day_first"})
    refusal = errors.InvalidInput("Day and month cannot be told apart.")
    refusal.questions = [errors.Question("ambiguous_date", "Which?", "caps.csv", None, "date", ["02/01/24"], [choice])]
    monkeypatch.setattr("app.records.uploads.answer_upload", Mock(side_effect=refusal))
    with pytest.raises(brink.InvalidInput) as caught:
        either.upload(LONG)
    assert caught.value.questions == refusal.questions
    assert caught.value.questions[0].choices[0].options == {"date_order": "day_first"}


def test_a_missing_file_is_named(embedded, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        embedded.upload(tmp_path / "absent.csv")


@needs_shared
def test_a_real_frame_gives_the_reference_answers(embedded):
    frame = pd.read_csv(SHARED / "data" / "as_saved" / "clean.csv", parse_dates=["date"])
    results = embedded.dd(data=frame).results.set_index("firm")
    expected = reference("as_saved").set_index("firm")
    assert results.dd.to_dict() == approx(expected.dd.to_dict(), abs=1e-6)


def test_a_named_book_is_extended_by_a_frame_by_json_and_by_a_removal(either):
    is_last = LONG.date == DAYS[-1]
    first = either.upload(LONG[LONG.date < DAYS[-2]], DEBTS, name="client book")
    day = [{"id": firm, "dates": DAYS[-2:-1], "market_cap": CAPS[firm][-2:-1]} for firm in CAPS]
    either.upload(data={"firms": day}, extends=first)
    third = either.upload(LONG[is_last], extends="client book")
    assert (third.version, third.changes.observations_added) == (3, 2)
    assert third.digest == either.upload(LONG, DEBTS, dry_run=True).digest
    assert either.upload(LONG[is_last], extends="client book").id == third.id
    assert either.upload(extends="client book", remove=pd.Series(["NA"])).changes.firms_removed == ["NA"]
    assert list(either.dd(dataset_id="client book", risk_free_rate=0.03).results.firm) == ["MILL"]
    rated = either.ratings(dataset_id="client book", risk_free_rate=0.03, reference="daily")
    assert list(either.rating_history("MILL", reference="daily").pd) == list(rated.results.pd)
    assert list(either.datasets(name="client book").version) == [4, 3, 2, 1]


def test_a_frame_of_borrowers_is_one_table_as_a_file_and_as_data(either):
    rows = {"id": ["MILL", "NA"], "equity_value": [3.0, 90.0], "equity_volatility": [0.8, 0.3], "default_point": 10.0}
    frame = pd.DataFrame(rows)
    read, written = either.upload(frame), either.upload(data={"firms": frame})
    assert (read.kind, read.digest) == ("table", written.digest)
    corrected = either.upload(data={"firms": frame[["id", "equity_value"]].assign(equity_value=[3, 95])}, extends=read)
    assert corrected.changes.figures[["firm", "old", "new"]].to_numpy().tolist() == [["NA", 90, 95]]


def test_a_key_of_ones_own_makes_an_upload_safe_to_repeat(either):
    first, again = (either.upload(LONG, DEBTS, idempotency_key="monday") for _ in range(2))
    assert first.id == again.id != either.upload(LONG, DEBTS).id
