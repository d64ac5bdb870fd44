"""Migrate the database, then serve the API and work on its jobs."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8000, help="port to listen on (default: %(default)s)")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="processes that answer HTTP (default: 1)")
    parser.add_argument("--no-jobs", action="store_true", help="leave jobs to `brink worker` processes")
    parser.add_argument(
        "--allow-unauthenticated", action="store_true", help="with no keys, let other machines in all the same"
    )


def run(arguments: argparse.Namespace) -> int:
    import os

    from app.errors import Misconfigured
    from app.server import serve

    if arguments.workers < 1 or not 0 <= arguments.port <= 65535:
        raise Misconfigured("--workers must be at least 1, and --port from 0 to 65535.")
    if arguments.allow_unauthenticated:
        os.environ["BRINK_ALLOW_UNAUTHENTICATED"] = "true"
    serve(arguments.host, arguments.port, arguments.workers, with_jobs=not arguments.no_jobs)
    return 0
