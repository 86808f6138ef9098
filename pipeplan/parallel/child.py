"""Runs solves in a child process, the one way to hold a time limit when HiGHS overruns it.

It is a plain subprocess and not `multiprocessing`, so it needs no `__main__` guard in the user's script
and also works inside a pool's or a cluster's workers. An idle child is kept for the next solve.
"""

import atexit
import importlib
import json
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import IO, Any, Self
from weakref import WeakSet

from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import InputError, SolverError

_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # a child is one core's work
    # glibc otherwise hands each large temporary array back to the system, which costs a third of the time.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(256 << 20),
}
# Anything may print while Python starts. The replies begin after this line.
_READY = b"pipeplan: the solver process is ready\n"
# The child keeps private copies of its two pipes, before it imports anything. What it prints then goes to
# standard error, and a library that probes standard input while it loads cannot hang, as on Windows it would.
_BOOT = f"""
import os, sys
null = os.open(os.devnull, os.O_RDWR)
while null <= 2:  # it took the place of a stream that was closed
    null = os.open(os.devnull, os.O_RDWR)
requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(null, 0)
os.dup2(2, 1)
replies.write({_READY!r})
replies.flush()
import json
sys.path[:] = json.loads(sys.argv[1])
from {__name__} import serve
serve(requests, replies, sys.argv[2:])
"""


Replies = queue.SimpleQueue[tuple["_Child", bytes | None]]  # None when the child has died


def _relay(stream: IO[bytes], put: Callable[[bytes | None], None]) -> None:
    # Messages are pickled twice, so that this thread never imports anything.
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            put(pickle.load(stream))
    put(None)


def _packed(message: object) -> bytes:
    return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)


def _write(stream: IO[bytes], data: bytes) -> None:
    pickle.dump(data, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


class _Child:
    def __init__(self, modules: Sequence[str], replies: Replies) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, json.dumps([str(path) for path in sys.path]), *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ENVIRONMENT},
            # Ctrl-C is for the parent, which holds the best plan so far.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self.process.stdin is not None
        self.requests = self.process.stdin
        self.replies = replies
        _started.add(self)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as stream:
            for line in stream:
                if line.endswith(_READY):
                    break
            _relay(stream, lambda reply: self.replies.put((self, reply)))

    def ask(self, request: object) -> None:
        """From a thread, as a child that is slow to start reads nothing, and the clock must run on."""
        data = _packed(request)

        def write() -> None:
            with suppress(OSError, ValueError):  # a dead child is found out by its silence
                _write(self.requests, data)

        threading.Thread(target=write, daemon=True).start()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.requests.close()


_started: WeakSet[_Child] = WeakSet()
_idle: list[_Child] = []  # the last is taken first
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


@contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Ctrl-C for a thread: once `stop` is set, its next wait for a child raises KeyboardInterrupt."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


def _take(replies: Replies, modules: Sequence[str] = ()) -> _Child:
    with suppress(IndexError):
        while True:
            child = _idle.pop()
            child.replies = replies
            if child.owner == os.getpid() and child.process.poll() is None:
                return child
    try:
        return _Child(modules, replies)
    except OSError as error:
        raise SolverError(f"the solver process could not be started: {error.strerror}") from None


def warm(*modules: str, count: int = 1) -> None:
    """Have `count` idle children. New ones import `modules` while the parent does something else."""
    ready = []
    with suppress(SolverError):  # the first solve will say so
        for _ in range(count):
            ready.append(_take(queue.SimpleQueue(), modules))
    _idle.extend(reversed(ready))


@contextmanager
def sparing_one() -> Iterator[None]:
    """Calls that start in this block leave alone the child that has loaded most, as they may be killed."""
    spared = []
    with suppress(IndexError):
        spared.append(_idle.pop())
    try:
        yield
    finally:
        _idle.extend(spared)


def in_background(function: Callable[[Any], None]) -> None:
    """Run `function(send)` in a child that nobody waits for, until it ends or this process does."""
    with suppress(OSError):
        child = _Child((), queue.SimpleQueue())
        atexit.register(child.kill)
        child.ask((function, ()))


@atexit.register
def stop_idle() -> None:
    with suppress(IndexError):
        while True:
            if (child := _idle.pop()).owner == os.getpid():
                child.kill()


def stop_all() -> None:
    """Also those that other threads are waiting for."""
    for child in list(_started):
        if child.owner == os.getpid():
            child.kill()


class Calls:
    """Functions that run side by side, each in a child.

    Leaving the `with` block kills those that still do.
    """

    def __init__(self) -> None:
        self.running: dict[_Child, int] = {}
        self._replies: Replies = queue.SimpleQueue()
        self._started = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self.running:
            child.kill()

    def start(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        """Run `function(*arguments, send)`. Calls are numbered from 0."""
        child = _take(self._replies)
        self.running[child], self._started = self._started, self._started + 1
        child.ask((function, arguments))

    def receive(self, seconds: float) -> tuple[int, str, Any] | None:
        """A call's number and what it sent. Its last message is ("done", result) or ("error", exception)."""
        if (stop := _stop.get()) and stop.is_set():
            raise KeyboardInterrupt
        try:
            child, reply = self._replies.get(timeout=min(max(seconds, 0.0), 0.2))
        except queue.Empty:
            return None
        if child not in self.running:
            return None
        if reply is None:
            died = f"the solver process died with code {child.process.wait()}, as when memory is short"
            child.kill()
            return self.running.pop(child), "error", SolverError(died)
        number, (kind, value) = self.running[child], pickle.loads(reply)
        if kind in ("done", "error"):
            del self.running[child]
            _idle.append(child)
        return number, kind, value


def call(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    deadline: Deadline,
    stop: threading.Event | None = None,
) -> Generator[tuple[str, Any], None, None]:
    """Yield what `function(*arguments, send)` sends, then ("done", its result) if it ends in time."""
    with Calls() as calls:
        calls.start(function, arguments)
        while (
            calls.running
            and (left := deadline.with_grace().seconds_left) > 0
            and not (stop and stop.is_set())
        ):
            if message := calls.receive(left):
                if message[1] == "error":
                    raise message[2]
                yield message[1:]


def _apply(function: Callable[[Any], Any], argument: Any, send: object) -> Any:
    return function(argument)


def apply(function: Callable[[Any], Any], argument: Any, stop: threading.Event | None = None) -> Any:
    """`function(argument)` in a child, with no time limit."""
    return dict(call(_apply, (function, argument), Deadline(), stop)).get("done")


def peak_memory() -> float | None:
    """The peak resident memory of this process plus that of its largest child, in MB. Linux only."""
    stop_idle()
    with suppress(OSError, StopIteration), open("/proc/self/status") as status:
        import resource

        own = int(next(line for line in status if line.startswith("VmHWM")).split()[1])
        return (own + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024
    return None


def serve(incoming: IO[bytes], replies: IO[bytes], modules: Sequence[str]) -> None:
    """The child's main loop. It imports `modules` for as long as it has nothing else to do."""
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def listen() -> None:
        _relay(incoming, requests.put)
        os._exit(0)  # the parent is gone

    def send(kind: str, value: object) -> None:
        try:
            _write(replies, _packed((kind, value)))
        except OSError:
            os._exit(0)

    # On Windows, numpy hangs on import while another thread waits on a pipe (numpy issue 24290).
    for module in ("numpy", "highspy"):
        importlib.import_module(module)
    threading.Thread(target=listen, daemon=True).start()
    for module in modules:
        if requests.empty():
            importlib.import_module(module)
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
