"""Serve the page on the loopback address, and to this machine's own browser alone."""

import asyncio
import mimetypes
import re
import signal
import socket
import tempfile
import threading
import webbrowser
from importlib.resources import files
from pathlib import Path

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from hcvjax import HcvjaxError
from hcvjax.app.tab import Event, Tab
from hcvjax.app.uploads import LARGEST_UPLOAD_MEGABYTES, Store

# Under this policy the browser refuses any request to another site. Reports and charts set styles.
_POLICY = (
    "default-src 'self' data:; script-src 'self'; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; form-action 'none'"
)
# No other site can have one of these names. The port may be any, as at the near end of a tunnel.
_THIS_MACHINE = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8000
_LARGEST_MESSAGE_BYTES = 10**6
_SHUTDOWN_SECONDS = 2  # Open requests get this long to finish after Ctrl-C.
# Windows takes these from its registry, where another program may have put a wrong one.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
_ENDING_SIGNALS = ("SIGHUP", "SIGTERM", "SIGBREAK")  # A closed terminal sends one of these.


class Guard:
    """The guard checks each request before the page sees it.

    Another site could otherwise reach the port, directly or through a name that it controls.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            """Send a message, adding the content security policy if it starts a response."""
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
                # A browser must not run an older version's scripts against this one.
                MutableHeaders(scope=message)["Cache-Control"] = "no-cache"
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(Headers(scope=scope))
        if refusal is None:
            await self._app(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, headers: Headers) -> PlainTextResponse | None:
        """Return the response that refuses a request, or None if the request may pass."""
        host = headers.get("host", "")
        is_embedded = (
            headers.get("sec-fetch-site") in ("cross-site", "same-site")
            and headers.get("sec-fetch-dest") != "document"
        )
        if (
            not _THIS_MACHINE.fullmatch(host)
            or headers.get("origin") not in (None, f"http://{host}")
            or is_embedded
        ):
            return PlainTextResponse("Open this page at the address that hcvjax printed.", 403)
        is_large = int(headers.get("content-length", 0)) > LARGEST_UPLOAD_MEGABYTES * 10**6
        # A request that is sent in chunks does not say its length ahead, so it is refused too.
        if is_large or "transfer-encoding" in headers:
            return PlainTextResponse(f"Over {LARGEST_UPLOAD_MEGABYTES} MB; cut the file down.", 413)
        return None


def serve(port: int | None) -> None:
    """Serve the page until Ctrl-C. With no port, take the usual one, or any that is free."""
    with (
        _listening(port) as listener,
        tempfile.TemporaryDirectory(prefix="hcvjax-", ignore_cleanup_errors=True) as scratch,
    ):
        config = uvicorn.Config(
            Guard(_application(Store(Path(scratch)))),
            log_level="warning",
            ws_max_size=_LARGEST_MESSAGE_BYTES,
            proxy_headers=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        server = uvicorn.Server(config)
        # Left to themselves, these would end the process with the uploads still on the disk.
        for number in (getattr(signal, x) for x in _ENDING_SIGNALS if hasattr(signal, x)):
            if signal.getsignal(number) is not signal.SIG_IGN:  # As it is under nohup.
                signal.signal(number, lambda *_: setattr(server, "should_exit", True))
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}"
        print(f"The page is at {address}; press Ctrl-C to stop it.", flush=True)
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run([listener])


def _application(store: Store) -> Starlette:
    async def converse(connection: WebSocket) -> None:
        """Take one tab's events and keep it up to date, until it closes or sends nonsense."""
        await connection.accept()
        with store.lent_to(connection.query_params.get("tab", "")) as own:
            tab = Tab(own)
            try:
                async with asyncio.TaskGroup() as tasks:
                    showing = tasks.create_task(tab.keep_showing(connection.send_json))
                    async for text in connection.iter_text():
                        tab.take(Event.model_validate_json(text))
                    showing.cancel()
            except* (WebSocketDisconnect, ValidationError):
                pass
            finally:
                tab.close()

    async def receive(request: Request) -> Response:
        try:
            content = await request.body()
        except ClientDisconnect:
            return Response(status_code=400)
        own = store.of(request.query_params.get("tab", ""))
        is_kept = own is not None and own.receive(request.path_params["slot"], content)
        return Response(status_code=204 if is_kept else 404)

    async def plotly(_: Request) -> Response:
        return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"))

    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)
    return Starlette(
        routes=[
            WebSocketRoute("/websocket/", converse),
            Route("/files/{slot:int}", receive, methods=["POST"]),
            Route("/plotly.js", plotly),
            Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
        ]
    )


def _listening(port: int | None) -> socket.socket:
    """Return a socket that listens on the port. For port 0, the system picks a free one."""
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except (OSError, OverflowError):
        if port is None:
            return _listening(0)
        raise HcvjaxError(
            f"--port: {port} is in use or not allowed; choose another from 1024 to 65535"
        ) from None
