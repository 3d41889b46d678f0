"""A script that stands between roughwave and one child, and ends all that the child leaves behind.

A descendant can leave its process group and its session, as the ranks of mpirun do. On Linux it
cannot leave this process, which adopts orphans. It imports little, since it starts for every case.
"""

import ctypes
import os
import signal
import subprocess
import sys
from contextlib import suppress

UNSTARTED = "unstarted"  # the file that says why the child could not be started
_ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER
_SWEEPS = 10  # a process may start another while it is being ended


def end_descendants(pid: int) -> None:
    """They are asked first, so that a launcher can stop its work on other machines."""
    import psutil

    for how in ("terminate", "kill"):
        with suppress(psutil.Error):
            family = psutil.Process(pid).children(recursive=True)
            for process in family:
                with suppress(psutil.Error):
                    getattr(process, how)()
            psutil.wait_procs(family, 0.3)


def _keep(parent: int, folder: str, words: list[str]) -> int:
    def on_signal(number: int, _: object) -> None:
        if number == signal.SIGTERM or os.getppid() != parent:  # a killed parent cannot tell us
            raise InterruptedError

    with suppress(AttributeError):
        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
    child, status = None, -int(signal.SIGTERM)
    try:
        for number in (signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, on_signal)
        signal.setitimer(signal.ITIMER_REAL, 0.2, 0.2)
        child = subprocess.Popen(words, start_new_session=True)
        while (ended := os.wait())[0] != child.pid:
            pass
        status = os.waitstatus_to_exitcode(ended[1])
    except InterruptedError:
        pass
    except OSError as error:
        with open(os.path.join(folder, UNSTARTED), "w", encoding="utf-8") as file:
            file.write(str(error.strerror))
    for number in (signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, signal.SIG_IGN)
    with suppress(ChildProcessError):  # none is left
        for _ in range(_SWEEPS):
            os.waitpid(-1, os.WNOHANG)
            end_descendants(os.getpid())
    if child:
        with suppress(OSError):  # where orphans are not adopted, most are still in its group
            os.killpg(child.pid, signal.SIGKILL)
    if os.getppid() != parent:
        import shutil

        shutil.rmtree(folder, ignore_errors=True)
    return status


if __name__ == "__main__":
    import resource

    sys.path.append(sys.argv[1])  # the folder that holds psutil
    code = _keep(int(sys.argv[2]), sys.argv[3], sys.argv[4:])
    if code < 0:  # end as the child did
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)
