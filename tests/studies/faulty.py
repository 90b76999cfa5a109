"""A plugin file of solvers with real faults. Each strikes only if the first user is below 90°."""

import ctypes
import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import threadpoolctl

import fa_opt

libc = ctypes.PyDLL(None)  # Its calls keep the GIL, and it cannot be pickled.


@fa_opt.register
@dataclass
class Faulty(fa_opt.Solver):
    name = "faulty"
    fault: str = "none"
    always: bool = False
    folder: str = ""

    def step(self, sub):
        self.sub = sub
        if self.always or (sub.problem.num_users == 5 and sub.problem.angles[0, 0] < np.pi / 2):
            getattr(self, self.fault)()
        return sub.positions

    def none(self):
        pass

    def raises(self):
        raise ZeroDivisionError("a bug in the plugin")

    def exits(self):
        sys.exit(0)

    def hangs(self):
        if self.folder:
            Path(self.folder, f"hung-{os.getpid()}").touch()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        libc.sleep(600)

    def sleeps(self):
        time.sleep(600)

    def segfaults(self):
        ctypes.string_at(0)

    def dies(self):
        os._exit(3)

    def prints(self):
        print("chatter")
        os.write(1, b"native chatter\n")

    def counts_threads(self):
        pools = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        raise RuntimeError(pools | {self.sub.max_threads})

    def waits(self):
        """Hangs until the folder holds a file called go."""
        if not Path(self.folder, "go").exists():
            self.hangs()

    def kills_its_dask_worker_once(self):
        try:
            Path(self.folder, "killed").touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(5)
