"""Runs jobs on the workers of a Dask scheduler, which need orbitarm and no shared disk."""

from __future__ import annotations

import os
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from orbitarm import __version__
from orbitarm.campaign.job import Job, perform
from orbitarm.campaign.pool import Pool
from orbitarm.campaign.rows import LOST, fault
from orbitarm.errors import InputError

_PATIENCE = 10  # s for which a scheduler may be silent when it is first called.
_JOBS_PER_THREAD = 2  # One that runs, and one that is ready to.
_pools: dict[str, Pool] = {}  # On a worker: the processes of each campaign.


class Cluster:
    """A connection to a scheduler. Any thread may `perform` a job."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            problem = "needs Dask: pip install 'dask[distributed]'"
            raise InputError(problem, key="--scheduler") from None
        try:
            self._client = Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach '{address}': {error}", key="--scheduler") from None
        self._address, self._token = address, uuid.uuid4().hex
        # A lambda travels whole, so that a worker without this module can answer too.
        versions = self._client.run(lambda: __import__("orbitarm").__version__, on_error="return")
        for worker, version in versions.items():
            if version != __version__:
                self._client.close()
                raise _other_version(worker, version, __version__)

    def capacity(self) -> int:
        """How many jobs keep the workers busy. Workers may come and go."""
        try:
            return _JOBS_PER_THREAD * sum(self._client.nthreads().values())
        except Exception as error:  # Dask has many ways to say so.
            raise self._lost() from error

    def perform(self, timeout: float, job: Job) -> dict[str, Any]:
        """The job's summary. The scheduler gives the job of a worker that dies to another."""
        from distributed import KilledWorker

        try:
            return self._client.submit(_perform, self._token, timeout, job, pure=False).result()
        except KilledWorker:
            return fault(LOST, "every Dask worker that took the case died")
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise self._lost() from error

    def close(self) -> None:
        """End this campaign's processes on the workers. The cluster itself stays."""
        with suppress(Exception):  # The scheduler may be gone. Then they leave when they are idle.
            self._client.run(_close, self._token, on_error="ignore")
        self._client.close()

    def _lost(self) -> OSError:
        return ConnectionError(f"lost the scheduler at {self._address}; the same command resumes")


def _other_version(worker: str, theirs: object, ours: str) -> InputError:
    has = f"orbitarm {theirs}" if isinstance(theirs, str) else "no orbitarm"
    return InputError(f"the worker {worker} has {has}, and this is {ours}", key="--scheduler")


def _perform(token: str, timeout: float, job: Job) -> dict[str, Any]:
    if job.version != __version__:  # It joined after the campaign began.
        raise _other_version(f"on {os.uname().nodename}", __version__, job.version)
    return _pool(token).call(timeout, perform, job)


def _close(token: str) -> None:
    _pool(token).close()  # It is kept, to turn away the jobs that were waiting.


def _pool(token: str) -> Pool:
    return _pools.setdefault(token, Pool())  # It grows to a process for each of Dask's threads.
