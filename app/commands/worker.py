"""Work on jobs, on any machine that shares the database."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(arguments: argparse.Namespace) -> int:
    from app.execution.worker import work
    from app.logs import configure_logs
    from app.records.store import Store
    from app.settings import load_settings

    settings = load_settings()
    configure_logs(settings.log_level)
    with Store.migrated(settings) as store:
        store.check_at_start()
    work(settings)
