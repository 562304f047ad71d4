"""A real Slurm of one node, on loopback and without accounting, that lives in a scratch folder."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
KillWait=1
MessageTimeout=5
JobRequeue=0
NodeName=node NodeAddr=127.0.0.1 NodeHostname={host} CPUs=4 RealMemory=64000
PartitionName=main Nodes=node Default=YES
PartitionName=closed Nodes=node State=DOWN
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def queue(fields="%i", states="PENDING,RUNNING,SUSPENDED,STOPPED,COMPLETING"):
    return ask("squeue", "--noheader", f"--format={fields}", f"--states={states}").splitlines()


def until(condition, seconds=300):
    """Return the condition's first true value. The limit only keeps a fault from hanging."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end
        time.sleep(0.05)
    return value


@contextmanager
def _daemon(folder, *command):
    with (
        (folder / f"{command[0]}.log").open("a") as log,
        subprocess.Popen(command, stdout=log, stderr=log, cwd=folder) as process,
    ):
        try:
            yield
        finally:
            process.terminate()


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


@contextmanager
def running():
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        pytest.skip("needs Debian's slurmctld, slurmd, slurm-client and munge")
    if os.getuid():
        pytest.skip("only root can start Slurm")
    with ExitStack() as stack:
        # A socket's path must be shorter than those of pytest's own folders may be.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        host = socket.gethostname().split(".")[0]
        text = CONFIGURATION.format(folder=folder, host=host, ports=_free_ports())
        (folder / "slurm.conf").write_text(text)
        (folder / "key").write_bytes(os.urandom(128))
        for name in ("state", "spool"):
            (folder / name).mkdir()
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = {"socket": "munge", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={folder / name}" for option, name in files.items()]
        stack.enter_context(_daemon(folder, "munged", "--foreground", "--force", *options))
        until((folder / "munge").exists, 60)
        stack.enter_context(_daemon(folder, "slurmctld", "-D"))
        stack.enter_context(_daemon(folder, "slurmd", "-D", "-N", "node"))
        until(lambda: ask("sinfo", "--noheader", "--partition=main", "--format=%T") == "idle", 60)
        yield
