"""The one cookie: a random token, which forms must prove they know, and which a sign-in ties to a key."""

import hmac
import re
import secrets

from fastapi import Response
from starlette.requests import HTTPConnection

_NAME = "brink_visit"
_TOKEN = re.compile(r"[\w-]{43}", re.ASCII)


def new_token() -> str:
    return secrets.token_urlsafe(32)


def token_of(request: HTTPConnection) -> str | None:
    token = request.cookies.get(_NAME, "")
    return token if _TOKEN.fullmatch(token) else None


def proof_of(token: str) -> str:
    """What a form carries. Another site can neither read it nor work it out, and it does not give the token away."""
    return hmac.digest(token.encode(), b"brink form", "sha256").hex()


def give(token: str, request: HTTPConnection, response: Response) -> None:
    """For all of the service, since reports lie outside `/ui`. It is `Lax`, so that a link in a mail opens."""
    # The browser's word is enough: a proxy that ends TLS may not say so, and a false claim harms only its maker.
    claims = request.scope["scheme"], request.headers.get("x-forwarded-proto", ""), request.headers.get("origin", "")
    is_secure = any(claim.lower().startswith("https") for claim in claims)
    path = request.scope["root_path"] or "/"
    response.set_cookie(_NAME, token, path=path, secure=is_secure, httponly=True, samesite="lax")
