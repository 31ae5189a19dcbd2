"""The web server around the pages: the visitor's cookie, a local Plotly, and background upkeep."""

import asyncio
import secrets
import subprocess
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from tailscope_dashboard.analysis.workspace import VISITORS
from tailscope_dashboard.components.visitor import COOKIE
from tailscope_dashboard.web.previews import preview

_SWEEP_SECONDS = 600


async def _plotly_script(request: Request) -> Response:
    return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"), media_type="text/javascript")


async def _name_the_visitor(request: Request, call_next: RequestResponseEndpoint) -> Response:
    """A cookie and not a link, since a link that is passed on would pass on the data."""
    response = await call_next(request)
    if COOKIE not in request.cookies and "text/html" in request.headers.get("accept", ""):
        secure = request.url.scheme == "https"
        response.set_cookie(COOKIE, secrets.token_hex(32), httponly=True, samesite="lax", secure=secure)
        response.headers["Cache-Control"] = "no-store"  # a shared cache must not hand it to another visitor
    return response


async def _forget_idle_visitors() -> None:
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        VISITORS.sweep()


@asynccontextmanager
async def _upkeep(app: st.App) -> AsyncIterator[None]:
    # Compiling in this process would hold the interpreter lock and stall the pages.
    compiler = subprocess.Popen([sys.executable, "-m", "tailscope_dashboard.warm_up", "3"])
    threading.Thread(target=compiler.wait, daemon=True).start()
    sweeper = asyncio.create_task(_forget_idle_visitors())
    try:
        yield
    finally:
        sweeper.cancel()
        compiler.terminate()


app = st.App(
    Path(__file__).with_name("app.py"),
    routes=[
        Route("/tailscope/plotly.min.js", _plotly_script),
        Route("/tailscope/preview/{analysis}/{area}", preview, methods=["POST"]),
    ],
    middleware=[Middleware(BaseHTTPMiddleware, dispatch=_name_the_visitor)],
    lifespan=_upkeep,
)
