"""This module starts the page, on the loopback address alone."""

import socket
import threading
import webbrowser

import uvicorn
from shiny import App, Inputs, Outputs, Session

from hcvjax import HcvjaxError
from hcvjax.app import layout
from hcvjax.app.guard import Guard
from hcvjax.app.session import Tab

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8000
_LARGEST_MESSAGE_BYTES = 10**6
_SHUTDOWN_SECONDS = 2  # Open requests get this long to finish after Ctrl-C.


def serve(port: int | None) -> None:
    """Serve the page until Ctrl-C. With no port, take the usual one, or any that is free."""
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        address = f"http://{_LOOPBACK}:{port}"
        print(f"The page is at {address}; press Ctrl-C to stop it.", flush=True)
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            Guard(App(layout.page(), _open_tab), port),
            log_level="warning",
            ws_max_size=_LARGEST_MESSAGE_BYTES,
            proxy_headers=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        uvicorn.Server(config).run([listener])


def _open_tab(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    Tab(inputs, session)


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
