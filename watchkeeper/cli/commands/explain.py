"""`watchkeeper explain`: why a probability is what it is."""

import json

import typer

from watchkeeper.cli import query_flags as flags
from watchkeeper.cli.flags import SiteFlag
from watchkeeper.cli.log_flags import LogOptions, with_log_flags
from watchkeeper.render.printing import say, warn


@with_log_flags
def explain(
    model: flags.ModelOrLogArgument,
    outcome: flags.OutcomeArgument,
    log_options: LogOptions,
    evidence: flags.EvidenceFlag = None,
    likelihoods: flags.LikelihoodFlag = None,
    without: flags.WithoutFlag = None,
    at: flags.AtFlag = None,
    site: SiteFlag = None,
    plot: flags.PlotFlag = None,
    as_json: flags.JsonFlag = False,
) -> None:
    """Explain a probability: its evidence, its likeliest causes, and the effect of each barrier."""
    from watchkeeper.offline.queries.opening import open_query
    from watchkeeper.offline.queries.query import read_outcome
    from watchkeeper.render.plots.belief import draw_beliefs
    from watchkeeper.render.query_account import account_for

    query = open_query(model, outcome, at, site, log_options, warn).with_findings(evidence, likelihoods)
    node, state = read_outcome(query.network, outcome)
    account = account_for(query, node, state, without or ())
    if plot:
        shown = query.network.upstream([node, *(move.finding.node for move in account.found.moves)])
        draw_beliefs(plot, query, query.answer(account.without).posteriors, account.without, shown)
    if as_json:
        print(json.dumps(account.to_dict()))
    else:
        say(*account.lines())


def register(app: typer.Typer) -> None:
    app.command()(explain)
