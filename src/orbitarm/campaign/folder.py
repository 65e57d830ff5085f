"""A campaign's folder: its journal of results, and the files of each case."""

from __future__ import annotations

import fcntl
import json
import os
from array import array
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from orbitarm import __version__
from orbitarm.campaign.cases import Campaign
from orbitarm.campaign.job import Job
from orbitarm.campaign.rows import Row
from orbitarm.campaign.settings import CAMPAIGN
from orbitarm.errors import InputError
from orbitarm.results.folder import SUMMARY
from orbitarm.results.outputs import REPORT
from orbitarm.results.standalone import SIGNATURE, remove, yaml_text

FORMAT = 1
JOURNAL = "results.jsonl"
TABLE = "table.csv"
_CASES = "cases"
_SHARED = "shared"
_OUTPUTS = (CAMPAIGN, TABLE, SUMMARY, REPORT, _CASES)

_ADVICE = "choose another folder, or give --overwrite"


class CampaignFolder:
    """The folder `out`, or else one under runs/ that the same campaign finds again.

    The journal's first line says which campaign this is, and each other line is a case's row.
    Only where each row begins is kept in memory. One process at a time can have the folder.
    """

    def __init__(self, out: Path | None, campaign: Campaign, overwrite: bool = False) -> None:
        count = campaign.settings.count
        default = Path("runs", f"{campaign.name}-{count}-{campaign.fingerprint[:8]}")
        self.path = (out or default).expanduser()
        self.name = campaign.name
        self._starts = array("q", [0]) * count
        try:
            self._open()
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file=self.path) from None
        try:
            self._claim(campaign, overwrite)
        except BaseException:
            self.close()
            raise

    @property
    def done(self) -> int:
        """How many cases have a row."""
        return len(self._starts) - self._starts.count(0)

    def missing(self) -> Iterator[int]:
        """The numbers of the cases that have none."""
        return (number for number, start in enumerate(self._starts) if not start)

    def rows(self) -> Iterator[Row]:
        """The rows so far, in the order of their cases."""
        for start in filter(None, self._starts):
            self._journal.seek(start)
            yield json.loads(self._journal.readline())

    def keep_job(self, number: int, job: Job) -> None:
        """Write a case's scenario. Its meshes are hard links to one copy that all cases share."""
        folder = case_folder(self.path, number)
        remove(folder)
        job.unpack(folder)
        for name, content in job.files.items():
            if not name.endswith((".urdf", ".yaml")):
                with suppress(OSError):  # Some file systems have no links.
                    _share(folder / name, self.path / _CASES / _SHARED / name, content)

    def add(self, row: Row, summary: Mapping[str, Any]) -> None:
        """Write a case's summary and its row."""
        folder = case_folder(self.path, row["case"])
        folder.mkdir(parents=True, exist_ok=True)
        write_json(folder / SUMMARY, summary)
        self._starts[row["case"]] = self._append(row)

    def close(self) -> None:
        """Let the folder go."""
        self._journal.close()

    def _open(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError("is a file, and a campaign needs a folder", file=self.path)
        self.path.mkdir(parents=True, exist_ok=True)
        journal = self.path / JOURNAL
        if not journal.exists() or not journal.stat().st_size:
            for name in _OUTPUTS:
                if os.path.lexists(self.path / name):
                    raise self._foreign(name)
        self._journal = journal.open("a+b")
        try:
            fcntl.flock(self._journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InputError("a campaign is running in it", file=self.path) from None
        except OSError:  # Some file systems have no locks.
            pass

    def _foreign(self, name: str) -> InputError:
        problem = f"holds '{name}', which a campaign would replace; choose another folder"
        return InputError(problem, file=self.path)

    def _claim(self, campaign: Campaign, overwrite: bool) -> None:
        self._journal.seek(0)
        first = self._journal.readline()
        header = _parsed(first)
        if first and "fingerprint" not in header:
            raise self._foreign(JOURNAL)
        ours = {"format": FORMAT, "version": __version__, "fingerprint": campaign.fingerprint}
        if overwrite or not first:
            for name in _OUTPUTS:
                remove(self.path / name)
            self._journal.truncate(0)
            self._append({**ours, "name": self.name})
        elif any(header.get(key) != value for key, value in ours.items()):
            other = "a different campaign, or one whose scenario has changed"
            if header.get("version") != __version__:
                other = f"a campaign of orbitarm {header.get('version')}"
            raise InputError(f"holds {other}; {_ADVICE}", file=self.path)
        else:
            self.name = header.get("name", self.name)
            self._read_rows()
        text = yaml_text(campaign.settings.model_dump(exclude_none=True))
        write_whole(self.path / CAMPAIGN, f"{SIGNATURE} {__version__}.\n{text}")

    def _read_rows(self) -> None:
        """A line that is torn or damaged counts for nothing, so its case runs again."""
        start = self._journal.tell()
        for line in self._journal:
            if not line.endswith(b"\n"):
                self._journal.truncate(start)
                break
            row = _parsed(line)
            if isinstance(number := row.get("case"), int) and "outcome" in row:
                if number >= len(self._starts):
                    problem = f"holds more than {len(self._starts)} cases; {_ADVICE}"
                    raise InputError(problem, file=self.path)
                self._starts[number] = start
            start += len(line)

    def _append(self, entry: Mapping[str, Any]) -> int:
        start = self._journal.seek(0, os.SEEK_END)
        self._journal.write(json.dumps(entry, allow_nan=False).encode() + b"\n")
        self._journal.flush()
        return start


def case_folder(folder: Path, number: int) -> Path:
    """Where a campaign's folder has a case's scenario and its summary."""
    return folder / _CASES / f"{number:04d}"


def stored_row(folder: Path, number: int) -> Row | None:
    """A case's row in a campaign's folder, if it has one. The campaign may be running."""
    with (folder / JOURNAL).open("rb") as journal:
        return next((row for row in map(_parsed, journal) if row.get("case") == number), None)


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    """Write a file of JSON, whole or not at all."""
    write_whole(path, json.dumps(data, indent=2, allow_nan=False) + "\n")


def write_whole(path: Path, text: str) -> None:
    """Write a text file, whole or not at all."""
    draft = draft_of(path)
    draft.write_text(text, encoding="utf-8", errors="replace")
    draft.replace(path)


def draft_of(path: Path) -> Path:
    """Where a file is written before it takes its place."""
    return path.with_name(f".{path.name}.draft")


def _parsed(line: bytes) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return {}


def _share(path: Path, shared: Path, content: bytes) -> None:
    shared.parent.mkdir(parents=True, exist_ok=True)
    if not shared.exists():
        shared.hardlink_to(path)
    elif shared.read_bytes() == content:
        draft_of(path).hardlink_to(shared)
        draft_of(path).replace(path)
