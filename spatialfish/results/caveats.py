"""Caveats: conditions in a run that should change how its answer is read."""

from collections.abc import Iterable
from typing import NamedTuple

from spatialfish.wording import quoted


class Caveat(NamedTuple):
    """One caveat. Without ``advice`` it only states an assumption, and is not a warning."""

    kind: str
    strategy: str | None
    clause: str  # follows the strategy's name, if there is one
    advice: str = ""
    severity: float = 0.0

    @property
    def statement(self) -> str:
        return self.clause if self.strategy is None else f"{quoted(self.strategy)} {self.clause}"


def caveat_sentence(caveats: Iterable[Caveat], leader: str | None = None) -> list[str]:
    """One sentence, or none. For each kind it gives the ``leader``'s caveat, or else the worst."""
    by_kind: dict[str, list[Caveat]] = {}
    for caveat in _worst(caveats):
        by_kind.setdefault(caveat.kind, []).append(caveat)
    clauses = []
    for alike in by_kind.values():
        named = max(alike, key=lambda each: (each.strategy == leader, each.severity))
        count = len(alike) - 1
        others = f" (and the like for {count} other{'s' * (count > 1)})" * (count > 0)
        clauses.append(named.statement + others)
    return [f"Take care: {'; '.join(clauses)}."] if clauses else []


def caveat_warnings(caveats: Iterable[Caveat]) -> list[str]:
    sentences = (f"{each.statement}. {each.advice}" for each in _worst(caveats) if each.advice)
    return [sentence[0].upper() + sentence[1:] for sentence in sentences]


def _worst(caveats: Iterable[Caveat]) -> list[Caveat]:
    """The worst caveat of each kind and strategy, since the cases of a sweep repeat them."""
    worst: dict[tuple[str, str | None], Caveat] = {}
    for each in caveats:
        if each.severity >= worst.get(key := (each.kind, each.strategy), each).severity:
            worst[key] = each
    return list(worst.values())
