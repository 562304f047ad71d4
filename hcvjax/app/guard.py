"""The guard serves only this machine's own browser tab, and takes no large request."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hcvjax.app.uploads import LARGEST_UPLOAD_MEGABYTES

# Under this policy the browser refuses any request to another site. Reports and charts set styles.
_POLICY = (
    "default-src 'self' data:; script-src 'self'; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; form-action 'none'"
)
# No other site can have one of these names. The port may be any, as at the near end of a tunnel.
_THIS_MACHINE = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")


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
