"""`watchkeeper sensitivity`: the numbers that a probability rests on, and where they came from."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from watchkeeper.cli import query_flags as flags
from watchkeeper.cli.flags import SiteFlag
from watchkeeper.cli.log_flags import LogOptions, with_log_flags
from watchkeeper.render.printing import say, warn


@with_log_flags
def sensitivity(
    model: flags.ModelOrLogArgument,
    outcome: flags.OutcomeArgument,
    log_options: LogOptions,
    evidence: flags.EvidenceFlag = None,
    likelihoods: flags.LikelihoodFlag = None,
    at: flags.AtFlag = None,
    site: SiteFlag = None,
    factor: Annotated[float, typer.Option(metavar="X", help="Divide and multiply each entry's odds by this.")] = 2.0,
    limit: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many entries to show. --json gives them all.")
    ] = 12,
    plot: flags.PlotFlag = None,
    as_json: flags.JsonFlag = False,
) -> None:
    """Trace a probability to the table entries and assumptions that matter most, and each to its source."""
    from inference.network.explain import sensitivities
    from watchkeeper.offline.queries.assumptions import assumption_effects
    from watchkeeper.offline.queries.opening import open_query
    from watchkeeper.offline.queries.query import read_outcome
    from watchkeeper.render.plots.tornado import draw_tornado
    from watchkeeper.render.query_text import assumption_lines, headline, sensitivity_lines

    query = open_query(model, outcome, at, site, log_options, warn, keep_readings=True).with_findings(
        evidence, likelihoods
    )
    network = query.as_it_stood()
    node, state = read_outcome(network, outcome)
    probability = query.answer().posteriors[node][state]
    found = sensitivities(network, query.findings, node, state, factor)
    effects = assumption_effects(query, node, state, factor)
    title = headline(query, node, state, probability)
    shown = [each for each in found[:limit] if each.swing > 0]
    if plot:
        draw_tornado(plot, title, network, shown, probability, factor)
    if as_json:
        entries = [
            asdict(each) | {key: getattr(network.nodes[each.node], key) for key in ("source", "assumption")}
            for each in found
        ]
        asked = {**query.moment, "node": node, "state": state, "probability": probability, "factor": factor}
        print(json.dumps(asked | {"entries": entries, "assumptions": [asdict(each) for each in effects]}))
    else:
        say(title, "", *sensitivity_lines(network, shown, factor), *assumption_lines(effects[:limit]))


def register(app: typer.Typer) -> None:
    app.command()(sensitivity)
