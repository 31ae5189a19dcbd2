"""The web server around the pages: the visitor's cookie, a few light routes, and background upkeep."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from tailscope_dashboard import ahead
from tailscope_dashboard.launch import WARM_UP_VARIABLE
from tailscope_dashboard.runtime.spare_time import SPARE_TIME
from tailscope_dashboard.runtime.workers import WORKERS
from tailscope_dashboard.visitors.autosave import AUTOSAVE
from tailscope_dashboard.visitors.cookie import VisitorCookie
from tailscope_dashboard.visitors.routes import preview, upload
from tailscope_dashboard.visitors.shelf import KEPT_DAYS
from tailscope_dashboard.visitors.workspace import VISITORS
from tailscope_dashboard.warm_up import compile_kernels

_SWEEP_SECONDS = 600
_AUTOSAVE_SECONDS = 2


def _plotly_script(request: Request) -> Response:
    from plotly.offline import get_plotlyjs  # not needed for the first page

    return Response(get_plotlyjs(), media_type="text/javascript", headers={"Cache-Control": "max-age=3600"})


def _sweep() -> None:
    VISITORS.sweep()
    if AUTOSAVE:
        AUTOSAVE.shelf.tidy()


def _autosave() -> None:
    if AUTOSAVE:
        AUTOSAVE.save_changes(VISITORS)


async def _repeat(work: Callable[[], None], seconds: float) -> None:
    while True:
        await asyncio.to_thread(work)
        await asyncio.sleep(seconds)


async def _work_ahead() -> None:
    if os.environ.get(WARM_UP_VARIABLE) == "0":
        return
    SPARE_TIME.start()
    SPARE_TIME.add(*ahead.imports(), partial(WORKERS.start, compile_kernels))
    while not WORKERS.ready.is_set():
        await asyncio.sleep(0.2)
    ahead.prepare_examples()


@asynccontextmanager
async def _upkeep(app: st.App) -> AsyncIterator[None]:
    chores = [
        asyncio.create_task(_work_ahead()),
        asyncio.create_task(_repeat(_sweep, _SWEEP_SECONDS)),
        asyncio.create_task(_repeat(_autosave, _AUTOSAVE_SECONDS)),
    ]
    try:
        yield
    finally:
        for chore in chores:
            chore.cancel()
        WORKERS.close()
        _autosave()


app = st.App(
    Path(__file__).with_name("app.py"),
    routes=[
        Route("/tailscope/plotly.min.js", _plotly_script),
        Route("/tailscope/preview/{analysis}/{area}", preview, methods=["POST"]),
        Route("/tailscope/upload/{control}", upload, methods=["PUT"]),
    ],
    middleware=[Middleware(VisitorCookie, days=KEPT_DAYS if AUTOSAVE else None)],
    lifespan=_upkeep,
)
