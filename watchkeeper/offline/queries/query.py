"""A model together with what is known: the subject of every question."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from inference.leak_estimate import LeakEstimate
from inference.network import Engine, Network, load_network
from inference.network.explain import Finding, likelihood_of, what_if
from inference.network.explain.conflict import Conflict, find_conflict
from inference.network.explain.findings import Trials
from inference.network.explain.wording import describe_conflict
from inference.network.network import Array
from ingest.errors import InputError

if TYPE_CHECKING:
    from watchkeeper.offline.queries.assumptions import LeakReadings

_CHANGED_BY_SITE = "The site's `integrity` settings and records as they then stood; `watchkeeper report` lists them."


@dataclass(frozen=True, slots=True)
class Answer:
    posteriors: dict[str, dict[str, float]]
    log_evidence: float  # With likelihoods, of the mean of their product, in the scale that they were given in.
    conflict: Conflict | None  # Evidence that is possible, but does not fit together.

    @property
    def evidence_probability(self) -> float:
        return math.exp(min(self.log_evidence, math.log(sys.float_info.max) - 1e-9))


@dataclass(frozen=True)
class Query:
    network: Network
    findings: tuple[Finding, ...] = ()
    # Only for a moment in a log:
    tables: dict[str, Array] = field(default_factory=dict)
    unknown: tuple[str, ...] = ()
    moment: dict[str, str] = field(default_factory=dict)  # Its `installation` and `time`.
    repairable: tuple[str, ...] | None = None  # The barriers that stood failed.
    leak: LeakEstimate | None = None
    leak_reasons: tuple[str, ...] = ()  # Its size and place, and the other explanations that were weighed.
    leak_readings: "LeakReadings | None" = None

    @cached_property
    def engine(self) -> Engine:
        return Engine(self.network)

    @property
    def likelihood(self) -> Array:
        return likelihood_of(self.network, self.findings)

    def answer(self, without: Sequence[str] = ()) -> Answer:
        """Raises `InputError`, naming the findings that contradict each other, if the evidence is impossible."""
        trials = Trials(self.engine, self.findings, self.tables)
        posterior, logs = trials.solve([range(len(self.findings))])
        if (conflict := find_conflict(trials)) and conflict.impossible:
            raise InputError(f"the evidence is impossible. {describe_conflict(conflict)}")
        row = what_if(self.engine, self.likelihood, without, self.tables) if without else posterior[0]
        return Answer(self.network.by_node(row), float(logs[0]) if self.findings else 0.0, conflict)

    def as_it_stood(self) -> Network:
        """The network with the moment's own tables in it."""
        nodes = [
            replace(node, table=self.tables[name], source=f"{_CHANGED_BY_SITE} Before that: {node.source or 'none.'}")
            if name in self.tables and not np.allclose(self.tables[name], node.table, rtol=1e-9, atol=0)
            else node
            for name, node in self.network.nodes.items()
        ]
        return Network(self.network.name, nodes, self.network.barriers, references=self.network.references)

    def with_findings(self, evidence: Iterable[str] | None, likelihoods: Iterable[str] | None) -> "Query":
        """With `NODE=STATE` and `NODE=W1,W2` from the command line added."""
        added = [Finding.known(self.network, *_split(self.network, "-e", each)) for each in evidence or ()]
        for text in likelihoods or ():
            node, weights = _split(self.network, "-l", text)
            try:
                numbers = [float(weight) for weight in weights.split(",")]
            except ValueError:
                raise InputError(f"-l {text}: give numbers with commas between, such as {node}=0.8,0.2") from None
            added.append(Finding.weighed(self.network, node, numbers))
        return replace(self, findings=(*self.findings, *added))


def infer(
    model: Network | str | Path,
    evidence: Mapping[str, str] | None = None,
    likelihoods: Mapping[str, Sequence[float]] | None = None,
    without: Sequence[str] = (),
) -> Answer:
    """Every posterior, given `{node: state}` and `{node: weights}`, were the barriers in `without` out of service."""
    network = model if isinstance(model, Network) else load_network(model)
    findings = [Finding.known(network, node, state) for node, state in (evidence or {}).items()]
    findings += [Finding.weighed(network, node, weights) for node, weights in (likelihoods or {}).items()]
    return Query(network, tuple(findings)).answer(without)


def read_outcome(network: Network, text: str) -> tuple[str, str]:
    """`NODE=STATE`, or `NODE` for its first state."""
    if text in network.nodes or "=" not in text:
        return text, network.node(text).states[0]
    return network.outcomes[network.column(*_split(network, "", text))]


def _split(network: Network, flag: str, text: str) -> tuple[str, str]:
    """Names may hold `=` too, as the state `>=7.5` does, so the cut is wherever it leaves a node."""
    cuts = [(text[:at].strip(), text[at + 1 :].strip()) for at, letter in enumerate(text) if letter == "="]
    if not cuts:
        raise InputError(f"{flag} {text}: write it as NODE={'STATE' if flag == '-e' else 'W1,W2'}")
    return next((cut for cut in cuts if cut[0] in network.nodes), cuts[0])
