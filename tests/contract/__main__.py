"""Keep the OpenAPI documents, and the client's signatures: `python -m tests.contract refresh`, `client`, `release`."""

import argparse
import sys

from tests.contract import documents, signatures
from tests.contract.breaks import breaks


def refresh(document, *, unreleased=False):
    _refuse("This would break clients of a release:", documents.broken_promises(document))
    if not unreleased and documents.COMMITTED.exists():
        advice = "This would break clients of the committed document. If it has none yet, give --unreleased."
        _refuse(advice, breaks(documents.read(documents.COMMITTED), document))
    documents.write(documents.COMMITTED, document)
    print(f"Wrote {documents.COMMITTED}.")


def release(document):
    version = document["info"]["version"]
    if version in documents.DIGESTS:
        sys.exit(f"{version} has been released. Raise the version in app/__init__.py.")
    refresh(document)
    documents.write(documents.RELEASED / f"{version}.json", document)
    print(f'Add to DIGESTS in tests/contract/documents.py:\n    "{version}": "{documents.digest(document)}",')


def _refuse(heading, lines):
    if lines:
        sys.exit("\n  ".join([heading, *lines]))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.contract")
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("refresh", help="rewrite docs/openapi.json, unless that would break a client").add_argument(
        "--unreleased", action="store_true", help="allow changes to what was added after the last release"
    )
    actions.add_parser("client", help="rewrite brink/generated, the Python client's typed methods and answers")
    actions.add_parser("release", help="keep this version's document, for every later one to be checked against")
    arguments = parser.parse_args()
    if arguments.action == "release":
        release(documents.served())
    elif arguments.action == "client":
        signatures.write(documents.served())
        print(f"Wrote {signatures.GENERATED}.")
    else:
        refresh(documents.served(), unreleased=arguments.unreleased)


if __name__ == "__main__":
    main()
