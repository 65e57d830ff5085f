"""Runs the cases that a campaign's folder lacks, a few at a time, and keeps each result."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import Any

from orbitarm.campaign.cases import Campaign
from orbitarm.campaign.cluster import Cluster
from orbitarm.campaign.folder import CampaignFolder
from orbitarm.campaign.job import Job, perform, prepare
from orbitarm.campaign.pool import Pool
from orbitarm.campaign.rows import Row, results_of
from orbitarm.errors import InputError
from orbitarm.simulation.setup import find_scenario

_GLANCE = 1.0  # s between two calls of the watcher, and two looks at a cluster's size.


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_cases(
    campaign: Campaign,
    folder: CampaignFolder,
    jobs: int,
    cluster: Cluster | None,
    watcher: Callable[[Row | None], None],
) -> None:
    """Make each case a job in one of `jobs` local processes, and run it there or on `cluster`.

    `watcher` gets each row once it is written, and None while it waits.
    """
    settings, pool = campaign.settings, Pool(jobs)
    arrivals: SimpleQueue[tuple[Row, dict[str, Any]] | BaseException] = SimpleQueue()

    source = find_scenario(settings.scenario)
    text = source.read_bytes()

    def summary_of(number: int, overrides: dict[str, Any]) -> dict[str, Any]:
        job = pool.call(settings.timeout, prepare, settings.scenario, overrides)
        if not source.is_file() or source.read_bytes() != text:
            raise InputError("changed while the campaign ran; restore it to resume", file=source)
        if not isinstance(job, Job):
            return job
        folder.keep_job(number, job)
        if cluster:
            return cluster.perform(settings.timeout, job)
        return pool.call(settings.timeout, perform, job)

    def attend(number: int) -> None:
        try:
            case = campaign.case(number)
            summary = summary_of(number, case.overrides)
            arrivals.put(({**case.columns, **results_of(summary)}, summary))
        except BaseException as error:
            arrivals.put(error)

    waiting, left, in_flight = folder.missing(), settings.count - folder.done, 0
    with closing(pool):
        while left:
            room = (cluster.capacity() if cluster else jobs) - in_flight
            for number in itertools.islice(waiting, max(room, 0)):
                # It only waits for processes. As a daemon, it cannot hold up an interruption.
                threading.Thread(target=attend, args=[number], daemon=True).start()
                in_flight += 1
            try:
                arrival = arrivals.get(timeout=_GLANCE)
            except Empty:
                watcher(None)
                continue
            if isinstance(arrival, BaseException):
                raise arrival
            folder.add(*arrival)
            watcher(arrival[0])
            left, in_flight = left - 1, in_flight - 1
