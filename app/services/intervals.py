"""Bootstrap intervals: the middle of what the refits gave."""

import math
from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.engines.distance import default_probability
from app.engines.resampling import percentile_interval
from app.errors import InvalidInput
from app.schemas.dd import Interval
from app.schemas.options import BootstrapOptions
from app.services.fitting.fits import Fits
from app.services.fitting.plan import FEWEST_BLOCKS, Bootstrap
from app.services.notices import Notices
from app.services.rows import fit_rows

_DISTANCE_OF = {"pd": "dd", "cpd": "cdd"}


def bootstrap_of(options: BootstrapOptions) -> Bootstrap | None:
    return Bootstrap(options.replications, options.block_length, options.seed) if options.replications else None


def check_resamples(fits: Fits, options: BootstrapOptions, notices: Notices) -> None:
    """Long blocks make resamples alike, and so an interval too narrow. So do refits that fail."""
    assert fits.resampled is not None
    assert options.replications is not None
    block, returns = options.block_length or 1, np.fmin.reduce(fits.measures.observations[fits.subjects.portfolio]) - 1
    if block * FEWEST_BLOCKS > returns:
        message = f"A period of {returns:,.0f} returns holds fewer than {FEWEST_BLOCKS} blocks of {block:,}."
        raise InvalidInput.at("block_length" if block > 1 else "replications", message)
    if options.replications < (needed := math.ceil(2 / (1 - options.interval_level) - 1 - 1e-9)):
        message = f"An interval at {options.interval_level:g} needs {needed:,} replications, so these are too narrow."
        notices.warn("few_replications", message)
    failed = (~fits.resampled.fitted).sum(axis=1)
    for cell, where in fits.flagged(fits.measures.fitted & (failed > 0)):
        message = f"{failed[cell]:,} of {options.replications:,} resamples could not be fitted."
        notices.warn("resamples_failed", f"{message} The intervals rest on the others.", **where)


def interval_rows(
    fits: Fits, measures: Sequence[str], options: BootstrapOptions, notices: Notices
) -> list[Interval] | None:
    if fits.resampled is None:
        return None
    check_resamples(fits, options, notices)
    subjects, windows = fits.cells()
    found = []
    for measure in measures:
        estimate: Floats = getattr(fits.measures, measure)[subjects, windows]
        refits: Floats = getattr(fits.resampled, measure)[subjects, :, windows]
        count = np.isfinite(refits).sum(axis=1)
        kept = np.isfinite(estimate) & (count > 1)
        if measure in _DISTANCE_OF:
            distances = getattr(fits.resampled, _DISTANCE_OF[measure])[subjects[kept], :, windows[kept]]
            upper, lower = map(default_probability, percentile_interval(distances, options.interval_level))
        else:
            lower, upper = percentile_interval(refits[kept], options.interval_level)
        found += fit_rows(
            Interval,
            fits,
            (subjects[kept], windows[kept]),
            measure=measure,
            estimate=estimate[kept],
            standard_error=np.nanstd(refits[kept], axis=1, ddof=1),
            lower=lower,
            upper=upper,
            replications=count[kept],
        )
    return found
