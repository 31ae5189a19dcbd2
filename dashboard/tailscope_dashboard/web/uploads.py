"""The route that takes a file from the browser, whichever page the visitor is on by then."""

import asyncio

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from tailscope_dashboard.analysis.uploads import Upload, most_megabytes
from tailscope_dashboard.analysis.workspace import VISITORS
from tailscope_dashboard.web.cookie import COOKIE

_STALLED_SECONDS = 60
_LONGEST_NAME = 255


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
