"""Create, list and revoke API keys. From the first key on, every request needs one."""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    create = actions.add_parser("create", help="print a new key, which cannot be shown again")
    create.add_argument("name", help="the caller that it stands for; keys of one name see the same runs")
    create.add_argument(
        "--role",
        choices=["client", "auditor"],
        default="client",
        help="a client calculates and reads its own records (default); an auditor reads all and writes none",
    )
    actions.add_parser("list", help="show every key's id, name, role and state")
    actions.add_parser("revoke", help="end a key for good").add_argument(
        "key", metavar="ID", help="a key's id, or a name to revoke all of its keys"
    )


def run(arguments: argparse.Namespace) -> int:
    from app.records import keys
    from app.records.store import Store
    from app.settings import load_settings

    with Store.migrated(load_settings()) as store:
        if arguments.action == "create":
            stored, secret = keys.create(store, arguments.name, arguments.role)
            if store.settings.audit_secret is None:
                print("BRINK_AUDIT_SECRET is not set, so a server that has it will refuse this key.", file=sys.stderr)
            print(f"Key {stored.id} for {stored.caller} ({stored.role}). It is shown only once:", file=sys.stderr)
            print(secret)
        elif arguments.action == "revoke":
            for key in keys.revoke(store, arguments.key):
                print(f"Key {key.id} of {key.caller} is revoked.")
        else:
            print(f"{'ID':12}  {'ROLE':7}  {'CREATED':10}  {'REVOKED':10}  NAME")
            for key in keys.every(store):
                revoked = f"{key.revoked_at:%Y-%m-%d}" if key.revoked_at else "-"
                print(f"{key.id:12}  {key.role:7}  {key.created_at:%Y-%m-%d}  {revoked:10}  {key.caller}")
            for key in keys.refused(store):
                print(f"Key {key.id} is refused: the audit chain does not vouch for it.", file=sys.stderr)
    return 0
