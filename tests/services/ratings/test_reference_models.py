"""The models that ship."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from app.services.ratings.models import reference_model
from app.services.ratings.scales import DEFAULT_SCALE
from scripts.reference_models import fit
from tests.support.lending import bankruptcies
from tests.support.shared import SHARED, needs_shared

RELEASED = {
    "reference-dd-1": "7e54bcbe9abde7c1259d1bdf2d124cdd198499bb27672f9dbd1f6979a16272cf",
    "reference-hybrid-1": "a6bc3a68480f7875b50eda91f7cee8ec14252c3223d8445c4f4749415df02960",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_model_never_changes(name):
    assert reference_model(name).digest == RELEASED[name]


@needs_shared
@pytest.mark.parametrize(
    ("name", "auc", "log_loss"), [("reference-dd-1", 0.83, 0.0475), ("reference-hybrid-1", 0.88, 0.043)]
)
def test_the_script_gives_the_model_again_and_it_holds_out_of_sample(name, auc, log_loss):
    fitted, shipped = fit(name, bankruptcies()), reference_model(name).definition
    assert [knot["log_odds"] for knot in fitted["terms"]] == pytest.approx(
        [knot.log_odds for knot in shipped.terms], abs=1e-6
    )
    folds = fitted["performance"][0]
    assert folds["auc"] >= auc
    assert folds["log_loss"] <= log_loss
    assert folds["expected_defaults"] == pytest.approx(369, rel=0.1)


@needs_shared
def test_the_default_scale_follows_moodys_long_run_rates():
    rates = pd.read_csv(SHARED / "data/default_rates/moodys_cumulative_by_notch_1983_2008.csv", index_col="rating")
    rates = rates.loc["A1":"Ca-C", "year_1"].to_numpy()
    line = np.polynomial.Polynomial.fit(np.arange(len(rates)), logit(rates), 1)
    assert DEFAULT_SCALE.upper_pds[:-1] == pytest.approx(expit(line(np.arange(2.5, len(rates) - 1))), rel=0.05)
