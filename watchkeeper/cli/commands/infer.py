"""`watchkeeper infer`: every posterior of a model."""

import json

import typer

from watchkeeper.cli.flags import SiteFlag
from watchkeeper.cli.log_flags import LogOptions, with_log_flags
from watchkeeper.cli.query_flags import (
    AtFlag,
    EvidenceFlag,
    JsonFlag,
    LikelihoodFlag,
    ModelOrLogArgument,
    PlotFlag,
    WithoutFlag,
)
from watchkeeper.render.printing import say, warn


@with_log_flags
def infer(
    model: ModelOrLogArgument,
    log_options: LogOptions,
    evidence: EvidenceFlag = None,
    likelihoods: LikelihoodFlag = None,
    without: WithoutFlag = None,
    at: AtFlag = None,
    site: SiteFlag = None,
    plot: PlotFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Compute the probability of every state in a model, given the evidence."""
    from inference.network.explain.wording import describe_conflict
    from watchkeeper.offline.queries.opening import open_query
    from watchkeeper.render.plots.belief import draw_beliefs
    from watchkeeper.render.query_account import conflict_to_dict
    from watchkeeper.render.query_text import posterior_lines

    query = open_query(model, None, at, site, log_options, warn).with_findings(evidence, likelihoods)
    answer = query.answer(without or ())
    if answer.conflict:
        warn(describe_conflict(answer.conflict))
    if plot:
        draw_beliefs(plot, query, answer.posteriors, without or ())
    if as_json:
        found = {**query.moment, "posteriors": answer.posteriors, "evidence_probability": answer.evidence_probability}
        print(json.dumps(found | {"log_evidence": answer.log_evidence, "conflict": conflict_to_dict(answer.conflict)}))
    else:
        say(*posterior_lines(query, answer, without or ()))


def register(app: typer.Typer) -> None:
    app.command()(infer)
