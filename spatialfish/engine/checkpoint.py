"""Finished batches on disk, so that a broken run can be resumed."""

import json
import time
from pathlib import Path

from spatialfish.engine.experiment import Batch, Experiment
from spatialfish.engine.outcome import Outcome
from spatialfish.errors import InputError, listed, warn
from spatialfish.storage.cache import fingerprint, seal, unseal, write_whole
from spatialfish.version import __version__

_WORK_PER_SAVE = 10  # batches that finish quickly are saved together, to keep saving cheap


class Checkpoint:
    """Each save adds a file of new records, and then replaces the totals that list those files.

    A kill between the two leaves the last totals standing, and those are whole.
    """

    def __init__(self, work_folder: Path, experiment: Experiment) -> None:
        self._identity = _identity(experiment)
        self._folder = work_folder / fingerprint(self._identity)
        self._parts: list[str] = []
        self._saved: set[Batch] = set()
        self._rest_until = 0.0

    def restore(self, outcome: Outcome) -> None:
        self._refuse_other_runs()
        if not (self._folder / "totals").exists():
            return
        try:
            parts, map_sums = unseal((self._folder / "totals").read_bytes())
            records = [unseal((self._folder / part).read_bytes()) for part in parts]
        except Exception:
            warn("The batches that the broken run saved are damaged, so they are run again.")
            return
        outcome.map_sums = map_sums
        outcome.records = {batch: record for part in records for batch, record in part.items()}
        self._parts, self._saved = parts, set(outcome.records)

    def begin(self) -> None:
        write_whole(self._folder / "run.json", json.dumps(self._identity).encode())

    def save(self, outcome: Outcome) -> None:
        started = time.monotonic()
        if started < self._rest_until and not outcome.is_complete:
            return
        new = {batch: each for batch, each in outcome.records.items() if batch not in self._saved}
        part = f"records-{fingerprint(*new)}"
        write_whole(self._folder / part, seal(new))
        write_whole(self._folder / "totals", seal(([*self._parts, part], outcome.map_sums)))
        self._parts.append(part)
        self._saved.update(new)
        self._rest_until = started + _WORK_PER_SAVE * (time.monotonic() - started)

    def _refuse_other_runs(self) -> None:
        others = sorted(self._folder.parent.glob("*/run.json"), key=lambda p: p.stat().st_mtime)
        if not others or self._folder.exists():
            return
        try:
            then = json.loads(others[-1].read_bytes())
        except ValueError:
            then = {}
        changed = [key for key in then | self._identity if then.get(key) != self._identity.get(key)]
        raise InputError(
            f"Can't resume, because this has changed since the run began: {listed(changed)}. Put "
            "it back, with the same flags, or leave out --resume to start again."
        )


def _identity(experiment: Experiment) -> dict[str, str]:
    """Digests of all that decides the numbers, under names that a user would know."""
    tables = experiment.settings.model_dump()
    rules = {
        name: [type(rule).__qualname__ for rule in own]
        for name, own in experiment.own_rules.items()
    }
    return {
        **{f"the scenario's '{key}'": fingerprint(value) for key, value in tables.items()},
        **{f"the file {name}": digest for name, digest in experiment.checksums.items()},
        "the rules given from Python": fingerprint(rules),
        "the version of spatialfish": __version__,
    }
