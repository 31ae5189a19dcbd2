"""The visitor's secret token: a cookie, since a link that is passed on would pass on the data."""

import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

COOKIE = "tailscope_visitor"


def new_token() -> str:
    return secrets.token_hex(32)


def is_token(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch("[0-9a-f]{64}", text) is not None


class VisitorCookie:
    """Gives or renews the cookie with each page. Without `days`, it ends when the browser closes."""

    def __init__(self, app: ASGIApp, days: int | None) -> None:
        self.app = app
        self.days = days

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.append("Set-Cookie", self._cookie(Request(scope)))
                headers["Cache-Control"] = "no-store"  # a shared cache must not hand it to another visitor
            await send(message)

        is_page = scope["type"] == "http" and "text/html" in Request(scope).headers.get("accept", "")
        await self.app(scope, receive, send_with_cookie if is_page else send)

    def _cookie(self, request: Request) -> str:
        token = request.cookies.get(COOKIE)
        parts = [
            f"{COOKIE}={token if is_token(token) else new_token()}",
            "Path=/",
            "HttpOnly",
            "SameSite=lax",
        ]
        if self.days:
            parts.append(f"Max-Age={self.days * 86_400}")
        if request.url.scheme == "https":
            parts.append("Secure")
        return "; ".join(parts)
