"""Runs solves in a child process, the one way to hold a time limit when HiGHS overruns it.

It is a plain subprocess and not `multiprocessing`, so it needs no `__main__` guard in the user's script
and also works inside a pool's or a cluster's workers. An idle child is kept for the next solve.
"""

import atexit
import json
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import IO, Any

from pipeplan.model.errors import InputError, SolverError

_GRACE = 0.5  # seconds past the deadline in which a solve may still stop by itself
_BOOT = """
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from pipeplan.solvers import worker
worker.serve()
"""


def _relay(stream: IO[bytes], messages: "queue.SimpleQueue[bytes | None]") -> None:
    # Messages are pickled twice, so that this thread never imports anything.
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def _write(stream: IO[bytes], message: object) -> None:
    pickle.dump(pickle.dumps(message, pickle.HIGHEST_PROTOCOL), stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


class _Child:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, json.dumps([str(path) for path in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            # Ctrl-C is for the parent, which holds the best plan so far.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self.process.stdin is not None
        self.requests = self.process.stdin
        self.replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as stream:
            _relay(stream, self.replies)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.requests.close()


_idle: list[_Child] = []


def _take() -> _Child:
    with suppress(IndexError):
        while True:
            child = _idle.pop()
            if child.owner == os.getpid() and child.process.poll() is None:
                return child
    return _Child()


def warm() -> None:
    """Start a child now, so that its imports overlap with reading the input."""
    _idle.append(_take())


@atexit.register
def stop_idle() -> None:
    while _idle:
        if (child := _idle.pop()).owner == os.getpid():
            child.kill()


def call(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    deadline: float,
    stop: threading.Event | None = None,
) -> Generator[tuple[str, Any], None, None]:
    """Yield what `function(*arguments, send)` sends, then ("done", its result) if it ends in time."""
    child, finished = _take(), False
    try:
        with suppress(OSError):  # a dead child is reported below
            _write(child.requests, (function, arguments))
        while (left := deadline + _GRACE - time.monotonic()) > 0 and not (stop and stop.is_set()):
            try:
                reply = child.replies.get(timeout=min(left, 0.2))
            except queue.Empty:
                continue
            if reply is None:
                raise SolverError(
                    f"the solver process died with code {child.process.wait()}; is memory short?"
                )
            kind, value = pickle.loads(reply)
            finished = kind in ("done", "error")
            if kind == "error":
                raise value
            yield kind, value
            if finished:
                return
    finally:
        if finished:
            _idle.append(child)
        else:
            child.kill()


def _apply(function: Callable[[Any], Any], argument: Any, send: object) -> Any:
    return function(argument)


def apply(function: Callable[[Any], Any], argument: Any, stop: threading.Event | None = None) -> Any:
    """`function(argument)` in a child, with no time limit."""
    return dict(call(_apply, (function, argument), float("inf"), stop)).get("done")


def peak_memory() -> float | None:
    """The peak resident memory of this process plus that of its largest child, in MB. Linux only."""
    stop_idle()
    with suppress(OSError, StopIteration), open("/proc/self/status") as status:
        import resource

        own = int(next(line for line in status if line.startswith("VmHWM")).split()[1])
        return (own + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024
    return None


def serve() -> None:
    """The child's main loop."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not end up among the replies
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def listen() -> None:
        _relay(sys.stdin.buffer, requests)
        os._exit(0)  # the parent is gone

    def send(kind: str, value: object) -> None:
        try:
            _write(replies, (kind, value))
        except OSError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    from pipeplan.solvers import formulations, pipes  # noqa: F401

    if requests.empty():
        from pipeplan.solvers import bands  # noqa: F401
    while request := requests.get():
        try:
            function, arguments = pickle.loads(request)
            send("done", function(*arguments, send))
        except (InputError, SolverError) as error:
            send("error", error)
        except Exception as error:
            failure = SolverError(f"the solver process failed: {error!r}")
            failure.add_note(traceback.format_exc())
            send("error", failure)
