"""The light routes beside Streamlit's own: for a file from any page, and for the figures during a drag."""

import asyncio
import json
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response

from tailscope.errors import InputError
from tailscope_dashboard.model.previews import Previewer
from tailscope_dashboard.runtime.uploads import Upload, most_megabytes
from tailscope_dashboard.visitors.cookie import COOKIE
from tailscope_dashboard.visitors.workspace import VISITORS

_STALLED_SECONDS = 60
_LONGEST_NAME = 255
_MOST_BYTES = 2000


async def upload(request: Request) -> Response:
    """A refusal's text goes on the page, after the file's name."""
    workspace = VISITORS.known(request.cookies.get(COOKIE, ""))
    if workspace is None:
        return PlainTextResponse("The server does not know this browser. Reload the page.", 404)
    name = request.query_params.get("name", "")[:_LONGEST_NAME] or "upload"
    too_large = PlainTextResponse(f"It is larger than {most_megabytes(name)} MB. Use part of it.", 413)
    file = Upload(request.path_params["control"], name)
    workspace.uploads.waiting.append(file)
    try:
        file.content = await _body(request, most_megabytes(name) * 2**20)
    except (ClientDisconnect, TimeoutError):
        return PlainTextResponse("The transfer was interrupted.", 400)
    finally:
        file.ended.set()
    if file.content is None:
        return too_large
    workspace.uploads.received.append(request.query_params.get("id", "")[:32])
    return Response(status_code=204)


async def _body(request: Request, most_bytes: int) -> bytes | None:
    """None if it is too long."""
    chunks = []
    size = 0
    async with asyncio.timeout(_STALLED_SECONDS) as stall:
        async for chunk in request.stream():
            size += len(chunk)
            if size > most_bytes:
                return None
            chunks.append(chunk)
            stall.reschedule(asyncio.get_running_loop().time() + _STALLED_SECONDS)
    return b"".join(chunks)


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
