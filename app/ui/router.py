"""Every page's routes. None is in the OpenAPI document: pages are no part of the contract."""

from pathlib import PurePath

from fastapi import APIRouter, Response

from app.errors import NotFound
from app.ui.pages import audit, book, borrower, data, forms, home, progress, runs, sign_in, uploads
from app.ui.rendering import static_files

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

for page in (home, uploads, data, book, borrower, forms, progress, runs, audit, sign_in):
    router.include_router(page.router)


@router.get("/ui/static/{name}")
async def static_file(name: str) -> Response:
    """Pages put a digest of these files in their addresses, so a browser may keep them."""
    if name not in static_files():
        raise NotFound("There is no such file.")
    headers = {"Cache-Control": "max-age=31536000, immutable"}
    return Response(static_files()[name], headers=headers, media_type=_MEDIA_TYPES[PurePath(name).suffix])
