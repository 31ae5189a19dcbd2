"""The light route behind a drag. It answers only for the visitor's own analyses, and stores nothing."""

import json
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse

from tailscope.errors import InputError
from tailscope_dashboard.analysis.previews import Previewer
from tailscope_dashboard.analysis.workspace import VISITORS
from tailscope_dashboard.web.cookie import COOKIE

_MOST_BYTES = 2000


async def preview(request: Request) -> JSONResponse:
    previewer = _own_previewer(request)
    if previewer is None:
        return JSONResponse({"error": "You have no such analysis open. Reload the page."}, 404)
    try:
        values = previewer.checked(await _small_json(request))
    except InputError as error:
        return JSONResponse({"error": str(error)}, 400)
    try:
        return JSONResponse(await run_in_threadpool(previewer.answer, values))
    except InputError as error:  # such as a threshold above every loss
        return JSONResponse({"sentence": str(error), "metrics": [], "traces": {}})


def _own_previewer(request: Request) -> Previewer | None:
    workspace = VISITORS.known(request.cookies.get(COOKIE, ""))
    for analysis in workspace.analyses() if workspace else []:
        if analysis.id == request.path_params["analysis"]:
            return analysis.previewers.get(request.path_params["area"])
    return None


async def _small_json(request: Request) -> Any:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_BYTES:
            raise InputError("The request is too long. Send only the values that have moved.")
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("The request is not JSON. Send an object of names and numbers.") from None
