"""Check that no record has been altered, removed or reordered. The exit status is 1 if one has."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--head", help="the head that an earlier check gave, so that a cut-off tail shows")
    parser.add_argument("--json", action="store_true", help="print what GET /audit/verify answers")


def run(arguments: argparse.Namespace) -> int:
    from app.records.audit import verify
    from app.records.callers import LOCAL
    from app.records.store import Store
    from app.settings import load_settings

    with Store.existing(load_settings()) as store:
        found = verify(store, LOCAL, arguments.head)
    if arguments.json:
        print(found.model_dump_json())
    elif breach := found.breach:
        record = f", {breach.record_type} {breach.record_id}" if breach.record_id else ""
        position = f" at position {breach.position}" if breach.position is not None else ""
        print(f"BROKEN ({breach.cause}){position}{record}: {breach.message}")
    else:
        signed = "signatures checked" if found.keyed else "not keyed"
        print(f"Intact: {found.records:,} records in {store.database.label}, {signed}.\nHead: {found.head}")
    return 0 if found.intact else 1
