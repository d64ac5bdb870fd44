"""Bring the database's tables up to date. `serve` and `worker` do so by themselves."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(arguments: argparse.Namespace) -> int:
    from app.records.store import Store
    from app.settings import load_settings

    with Store.migrated(load_settings()) as store:
        print(f"{store.database.label} is up to date.")
    return 0
