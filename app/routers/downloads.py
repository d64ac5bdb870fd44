"""Answers that are files.

Each is also offered as plain bytes, and that comes first in the OpenAPI document. A generated client takes the first
media type that it knows: it would read `text/csv` as text, and does not know a workbook's type at all.
"""

from typing import Any

from fastapi import Request

BYTES = "application/octet-stream"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def download(description: str, *media_types: str) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`."""
    content = {media_type: {"schema": {"type": "string", "format": "binary"}} for media_type in (BYTES, *media_types)}
    return {200: {"description": description, "content": content}}


def media_type_for(request: Request, own_type: str) -> str:
    """The file's own type, unless the caller accepts plain bytes and nothing else."""
    return BYTES if request.headers.get("accept") == BYTES else own_type
