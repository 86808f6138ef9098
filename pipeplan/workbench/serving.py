"""Runs the workbench on this machine alone, until it is interrupted."""

import errno
import gc
import logging
import secrets
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

from waitress.server import create_server

from pipeplan.base.errors import InputError
from pipeplan.parallel import child
from pipeplan.workbench import guards
from pipeplan.workbench.routes import make_app
from pipeplan.workbench.session import Session

_ADDRESS = "127.0.0.1"
_THREADS = 8  # a download and the charts hold one each for seconds, and the page must go on meanwhile


def listen(port: int) -> socket.socket:
    """On a free port, if `port` is 0."""
    try:
        return socket.create_server((_ADDRESS, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used: {error.strerror}"
        raise InputError(
            f"--port: port {port} {cause}; choose another, or leave --port out for a free one"
        ) from None


def serve(session: Session, listener: socket.socket, announce: Callable[[str], None]) -> None:
    """`announce` gets the address to open. No solver outlives this."""

    def end(*_: object) -> None:
        """Before the server waits for its requests, as a download may be waiting for a solver."""
        session.close()
        child.stop_all()
        raise KeyboardInterrupt

    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, end)
    host, token = f"{_ADDRESS}:{listener.getsockname()[1]}", secrets.token_urlsafe(24)
    app = make_app(session)
    guards.guard(app, host, token)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(app, sockets=[listener], threads=_THREADS, max_request_body_size=guards.MOST_BYTES)
    gc.freeze()  # the register stays to the end, so no collection need look through it
    with suppress(KeyboardInterrupt):
        announce(f"http://{host}/?token={token}")
        server.run()
    child.stop_all()
