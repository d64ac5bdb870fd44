"""Holding a calculation's size against the settings, before its memory is taken."""

from app.errors import LimitExceeded
from app.services.calculation import Size
from app.settings import Settings


def check_size(size: Size, settings: Settings, *, as_job: bool) -> None:
    counts = [
        ("firms", size.firms, "firms", "max_firms", "Split the firms over several requests."),
        ("periods", size.periods, "periods", "max_periods", "Ask for fewer periods at a time."),
        ("scenarios", size.scenarios, "scenarios", "max_scenarios", "Ask for fewer."),
        ("replications", size.replications, "replications", "max_replications", "Ask for fewer."),
        ("body", size.rows, "rows in the answer", "max_result_rows", "Ask for fewer firms, periods or dates."),
    ]
    for field, count, what, setting, advice in counts:
        if count > (limit := getattr(settings, setting)):
            message = f"{count:,} {what} is over the limit of {limit:,} (BRINK_{setting.upper()}). {advice}"
            raise LimitExceeded.at(field, message)

    seconds = size.work / 1e6
    if seconds > settings.max_job_seconds:
        over = f"{settings.max_job_seconds:,g} (BRINK_MAX_JOB_SECONDS)"
        advice = "Ask for fewer firms, periods, scenarios or replications."
    elif seconds > settings.max_request_seconds and not as_job:
        over = f"{settings.max_request_seconds:,g} for a direct answer (BRINK_MAX_REQUEST_SECONDS)"
        advice = "Send it as a job, with the header `Prefer: respond-async`."
    else:
        return
    estimate = f"{seconds:,.0f}" if seconds >= 10 else f"{seconds:.2g}"
    raise LimitExceeded.at("body", f"About {estimate} seconds of computing is over the limit of {over}. {advice}")
