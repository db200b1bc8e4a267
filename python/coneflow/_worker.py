"""Runs command lines in processes of the program, which are kept between calls. internal/app/python is the other side.

Each call has a process to itself, so threads solve at the same time. A process ends when its input closes.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import importlib.metadata
import io
import json
import logging
import os
import shutil
import struct
import subprocess
import sys
import threading
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from ._errors import ConeflowWarning, Error, UsageError

HEAD = struct.Struct("<cI")  # of a frame: its kind and its length
PACKAGE = Path(__file__).resolve().parent
COULD_NOT_RUN, WRONG_USAGE, INTERRUPTED = 1, 2, 130
GRACE = 3.0  # seconds in which an interrupted batch saves what it has
log = logging.getLogger("coneflow")


def version() -> str:
    try:
        return importlib.metadata.version("coneflow")
    except importlib.metadata.PackageNotFoundError:
        return "0+devel"


@functools.cache
def program() -> Path:
    """Return the program that came with this package. Another on the path may be of another release."""
    name = "coneflow.exe" if sys.platform == "win32" else "coneflow"
    site = PACKAGE.parent
    places = [
        site / "bin" / name,  # pip install --target
        *(
            Path(str(file.locate()))
            for installed in importlib.metadata.distributions(name="coneflow", path=[str(site)])
            for file in installed.files or []
            if file.name == name
        ),
    ]
    if (site.parent / "go.mod").exists():  # a checkout
        places.append(site.parent / "bin" / name)
    for place in places:
        if place.is_file():
            return place.resolve()
    raise Error(f"the program that belongs to {PACKAGE} is missing: install the wheel again, or run `make build`")


@dataclass
class Reply:
    code: int = 0
    output: bytes = b""
    tables: bytes = b""
    network: bytes = b""
    messages: list[str] = field(default_factory=list)


class ProgressLine:
    """Shows the program's progress on standard error, redrawn in place."""

    def __init__(self, wanted: bool | None) -> None:
        if wanted is None:
            in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
            is_terminal = in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
            wanted = is_terminal and threading.current_thread() is threading.main_thread()
        self.columns = shutil.get_terminal_size().columns if wanted else 0
        self.width = 0

    def show(self, text: str) -> None:
        if text or self.width:  # a notebook does not know the code that erases a line
            print("\r" + text.ljust(self.width), end="" if text else "\r", file=sys.stderr, flush=True)
        self.width = len(text)


class Worker:
    """One process. Its pipes have no buffers, and so no locks that a fork could leave held."""

    def __init__(self, environment: dict[str, str]) -> None:
        self.environment = environment
        try:
            # In a session of its own, it gets no Ctrl-C that is meant for Python's prompt.
            self.process = subprocess.Popen(
                [program(), "python-worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,
            )
        except OSError as error:
            raise Error(f"cannot start {program()}: {error}") from error
        self.requests = cast(io.FileIO, self.process.stdin)
        self.replies = cast(io.FileIO, self.process.stdout)

    def call(self, arguments: Sequence[str], stdin: bytes, line: ProgressLine) -> Reply:
        request = json.dumps({"args": arguments, "dir": str(Path.cwd()), "columns": line.columns}).encode()
        unsent = memoryview(b"".join([HEAD.pack(b"i", len(stdin)), stdin, HEAD.pack(b"r", len(request)), request]))
        while unsent:
            unsent = unsent[self.requests.write(unsent) :]
        reply, output = Reply(), []
        while True:
            kind, size = HEAD.unpack(self.read(HEAD.size))
            content = self.read(size)
            if kind == b"o":
                output.append(content)
            elif kind == b"t":
                reply.tables += content
            elif kind == b"n":
                reply.network += content
            elif kind == b"x":
                reply.code, reply.output = int(content), b"".join(output)
                return reply
            elif content.startswith(b"\r"):
                line.show(content[1:].removesuffix(b"\x1b[K").decode(errors="replace"))
            else:
                reply.messages.append(content.decode(errors="replace").rstrip("\n"))
                log.info("%s", reply.messages[-1])

    def read(self, size: int) -> bytearray:
        content = bytearray(size)
        rest = memoryview(content)
        while rest:
            count = self.replies.readinto(rest)
            if not count:
                raise BrokenPipeError
            rest = rest[count:]
        return content

    def stop(self) -> None:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired, ValueError):  # the latter if it is stopped already
                self.process.communicate(timeout=GRACE)
        finally:
            self.process.kill()
            self.process.wait()
            self.close()

    def close(self) -> None:
        self.requests.close()
        self.replies.close()


class Pool:
    """The processes of this Python, of which one for each processor may be idle."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.workers: set[Worker] = set()
        self.idle: list[Worker] = []

    def take(self) -> Worker:
        environment = dict(os.environ)
        with self.lock:
            while self.idle:
                worker = self.idle.pop()
                if worker.environment == environment and worker.process.poll() is None:
                    return worker
                self.retire(worker)
            worker = Worker(environment)
            self.workers.add(worker)
            return worker

    def give_back(self, worker: Worker) -> None:
        with self.lock:
            if len(self.idle) < (os.cpu_count() or 1):
                self.idle.append(worker)
            else:
                self.retire(worker)

    def retire(self, worker: Worker) -> None:
        try:
            worker.stop()
        finally:
            with self.lock:
                self.workers.discard(worker)

    def stop_idle(self) -> None:
        with self.lock:
            while self.idle:
                self.retire(self.idle.pop())

    def disown(self) -> None:
        """In a forked child, let go of the parent's processes, which could otherwise never see their input close."""
        for worker in self.workers:
            worker.close()
            worker.process.returncode = 0
        self.lock, self.workers, self.idle = threading.RLock(), set(), []


pool = Pool()
atexit.register(pool.stop_idle)
if sys.platform != "win32":
    os.register_at_fork(
        before=lambda: pool.lock.acquire(), after_in_parent=lambda: pool.lock.release(), after_in_child=pool.disown
    )


def run(
    arguments: Sequence[str],
    stdin: bytes = b"",
    progress: bool | None = False,
    names: Mapping[str, str] | None = None,
    quiet: bool = False,
) -> Reply:
    """Run a command line, warn of its warnings and raise its error. In those, names replace their keys."""
    line, worker = ProgressLine(progress), pool.take()
    try:
        reply = worker.call(arguments, stdin, line)
    except BaseException as cause:
        pool.retire(worker)
        line.show("")
        if isinstance(cause, BrokenPipeError):
            code = worker.process.returncode
            advice = ", which the system also gives a process when memory runs out" if code == -9 else ""
            raise Error(f"coneflow ended without an answer, with status {code}{advice}") from None
        raise
    pool.give_back(worker)

    complaints = []
    for message in reply.messages:
        for old, new in (names or {}).items():
            message = message.replace(old, new)
        if message.startswith("warning: ") and not quiet:
            warn(message.removeprefix("warning: "))
        elif message.startswith("coneflow: "):
            complaints.append(message.removeprefix("coneflow: "))
    if reply.code == INTERRUPTED:
        raise KeyboardInterrupt
    if reply.code in (COULD_NOT_RUN, WRONG_USAGE) or (reply.code and not reply.output):
        raise (UsageError if reply.code == WRONG_USAGE else Error)("\n".join(complaints))
    for complaint in complaints:
        warn(complaint)
    return reply


def warn(message: str) -> None:
    """Warn at the user's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ConeflowWarning, stacklevel=level)
