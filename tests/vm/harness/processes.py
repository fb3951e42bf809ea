# SPDX-License-Identifier: GPL-2.0
"""Starting ordinary processes, and observing any."""

import os
import pwd
import shlex
import signal
import tempfile
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from .expect import Failure, Overdue, expect, wait_until
from .lifecycle import SCENARIO, Cgroup

type Command = str | Sequence[str]

PF_KTHREAD = 0x00200000
# How much of a program's output a time-out shows.
_TAIL = 3000
# For guests without the workloads, and so without `spin`.
BUSY_LOOP = "while :; do :; done"

# Gives each program a session, and so an autogroup, of its own.
own_sessions = False


class Task:
    """A process or a thread, seen through /proc."""

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def __repr__(self) -> str:
        with suppress(OSError):
            return f"{self.name}[{self.pid}]"
        return f"dead[{self.pid}]"

    def read(self, file: str) -> str:
        with open(f"/proc/{self.pid}/{file}", "rb", buffering=0) as stream:
            return stream.read().decode(errors="replace")

    def stat(self, field: int) -> str:
        """A field of /proc/PID/stat after the name, numbered as in proc(5)."""
        return self.read("stat").rpartition(")")[2].split()[field - 3]

    @property
    def name(self) -> str:
        return self.read("comm").strip()

    @property
    def is_kernel_thread(self) -> bool:
        return bool(int(self.stat(9)) & PF_KTHREAD)

    def is_alive(self) -> bool:
        return os.path.exists(f"/proc/{self.pid}")

    def threads(self) -> list["Task"]:
        return [Task(int(tid)) for tid in os.listdir(f"/proc/{self.pid}/task")]

    def children(self) -> list["Task"]:
        """Those of all its threads. The kernel lists each under the thread that forked it."""
        pids = []
        for thread in self.threads():
            with suppress(FileNotFoundError, ProcessLookupError):
                pids += self.read(f"task/{thread.pid}/children").split()
        return [Task(int(pid)) for pid in pids]

    def descendants(self) -> list["Task"]:
        with suppress(FileNotFoundError, ProcessLookupError):
            return [task for child in self.children() for task in (child, *child.descendants())]
        return []

    def find(self, name: str) -> "Task":
        """Waits for a descendant called `name`."""
        def search() -> Task | None:
            with suppress(FileNotFoundError, ProcessLookupError):
                return next((task for task in self.descendants() if task.name == name), None)
            return None
        return wait_until(search, f"{name} to start under {self}")

    def cpu_seconds(self) -> float:
        """The CPU time of the whole process, from the clock of clock_getcpuclockid(3)."""
        return time.clock_gettime(~self.pid << 3 | 2)

    def kill(self, number: int = signal.SIGKILL) -> None:
        os.kill(self.pid, number)


class Process(Task):
    """A child of the harness. It is SCHED_OTHER, and its output goes to a file."""

    def __init__(self, body: Callable[[], object], user: str | None, cgroup: Cgroup,
                 is_filler: bool = False) -> None:
        account = pwd.getpwnam(user) if user else None
        cgroup.path.mkdir(parents=True, exist_ok=True)
        self._log = tempfile.TemporaryFile(buffering=0)
        self._status: int | None = None
        # Not subprocess, which sleeps until the child's exec wakes it.
        super().__init__(os.fork())
        if self.pid:
            return
        try:
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            os.dup2(self._log.fileno(), 1)
            os.dup2(self._log.fileno(), 2)
            # A child that kept the harness's /dev/huc would be a reporter too.
            os.closerange(3, 1024)
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)
            cgroup.add(0)
            if own_sessions and not is_filler:
                os.setsid()
            if account:
                os.setgroups([])
                os.setgid(account.pw_gid)
                os.setuid(account.pw_uid)
                os.environ.update(HOME=account.pw_dir, USER=account.pw_name)
            body()
            os._exit(0)
        except BaseException:
            os.write(2, traceback.format_exc().encode())
        finally:
            os._exit(127)

    def output(self) -> str:
        """All that it has printed so far."""
        fd = self._log.fileno()
        return os.pread(fd, os.fstat(fd).st_size, 0).decode(errors="replace")

    def poll(self) -> int | None:
        """The exit status, negative for a signal, or None while it runs."""
        if self._status is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self._status = os.waitstatus_to_exitcode(status) if pid else None
        return self._status

    def is_alive(self) -> bool:
        return self.poll() is None

    def wait(self, within: float = 30) -> int:
        wait_until(lambda: self.poll() is not None, f"{self} to exit", within)
        assert self._status is not None
        return self._status

    def result(self, within: float = 30) -> str:
        """Waits for it to succeed, and returns its output."""
        name, status = repr(self), self.wait(within)
        expect(status == 0, f"{name} exited with {status}:\n{self.output()}")
        return self.output()

    def wait_for[T](self, probe: Callable[[], T | None], what: str, within: float = 30) -> T:
        """Like wait_until(), but fails at once, with its output, if the process exits."""
        def checked() -> T | None:
            if not (found := probe()) and self.poll() is not None:
                raise Failure(f"exit status {self.poll()} instead of {what}:\n{self.output()}")
            return found
        try:
            return wait_until(checked, what, within)
        except Overdue as failure:
            raise Overdue(f"{failure}, after:\n{self.output()[-_TAIL:]}") from None


class Adopted(Process):
    """A process that another has started, and that ends with the scenario."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        SCENARIO.add(pid)

    def output(self) -> str:
        return ""

    def poll(self) -> int | None:
        self._status = None if Task.is_alive(self) else 0
        return self._status


def words(command: Command) -> list[str]:
    return shlex.split(command) if isinstance(command, str) else list(command)


def start(command: Command, user: str | None = None, cgroup: Cgroup = SCENARIO) -> Process:
    """Starts a program. A string is split into words, but no shell reads it."""
    argv = words(command)
    return Process(lambda: os.execvp(argv[0], argv), user, cgroup)


def run(command: Command, user: str | None = None, within: float = 30) -> str:
    """Runs a program that must succeed, and returns its output."""
    return start(command, user).result(within)


def call(function: Callable[[], object], user: str | None = None, within: float = 30) -> str:
    """Calls `function` in an ordinary child process, and returns its result as text."""
    return Process(lambda: os.write(1, str(function()).encode()), user, SCENARIO).result(within)


def stressors(count: int, user: str | None = None) -> list[Task]:
    """Starts busy loops, and returns once all of them exist."""
    parent = start(f"spin {count}", user)
    parent.wait_for(lambda: len(parent.children()) == count, f"{count} stressors")
    return parent.children()


def background_jobs(job: str, count: int, cgroup: Cgroup = SCENARIO) -> Process:
    """Starts ordinary jobs from a real-time shell, which the first of them cannot hold up."""
    script = f"{job} & " * count + "wait"
    shell = start(["chrt", "--reset-on-fork", "--fifo", "60", "sh", "-c", script], cgroup=cgroup)
    shell.wait_for(lambda: len(shell.children()) == count, f"{count} jobs", within=120)
    return shell


def fill_idle_time(cgroup: Cgroup = SCENARIO) -> Process:
    """Under icount an idle guest follows the host's clock, and so wakes late on a busy host."""
    argv = ["chrt", "--idle", "0", "spin"]
    return Process(lambda: os.execvp(argv[0], argv), None, cgroup, is_filler=True)


def runtime_dir() -> Path:
    """Makes the directory for the sockets of a user's session, and has programs use it."""
    path = Path("/run/user/0")
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    os.environ["XDG_RUNTIME_DIR"] = str(path)
    return path


def all_tasks() -> list[Task]:
    """Every thread of the guest, the kernel's included."""
    tasks = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with suppress(FileNotFoundError, ProcessLookupError):
            tasks += Task(int(pid)).threads()
    return tasks


def reap_children() -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


class CpuMeter:
    """Measures, from its creation on, how named groups of processes divide the machine."""

    def __init__(self, **groups: Iterable[Task]) -> None:
        self._groups = {name: list(tasks) for name, tasks in groups.items()}
        self._started, self._before = time.monotonic(), self._seconds()

    def _seconds(self) -> dict[str, float]:
        return {name: sum(task.cpu_seconds() for task in tasks)
                for name, tasks in self._groups.items()}

    def shares(self) -> dict[str, float]:
        """Each group's part of the time of all online CPUs, from 0 to 1."""
        capacity = (time.monotonic() - self._started) * os.sysconf("SC_NPROCESSORS_ONLN")
        return {name: (now - self._before[name]) / capacity
                for name, now in self._seconds().items()}
