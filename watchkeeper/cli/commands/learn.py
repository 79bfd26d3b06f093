"""`watchkeeper learn`: what is normal, from a healthy log."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ingest.times import US_PER_S
from ingest.whole_file import write_whole
from watchkeeper.cli.flags import SiteFlag
from watchkeeper.cli.log_flags import LogOptions, check_output, open_log, with_log_flags
from watchkeeper.offline.counts import plural


@with_log_flags
def learn(
    log: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Healthy logs of one installation.")],
    log_options: LogOptions,
    site: SiteFlag = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write the baselines. Default: standard output.")
    ] = None,
) -> None:
    """Learn what is normal for a site's leak and departure indicators, from logs of healthy running."""
    from watchkeeper.offline.learning import baselines_text, end_to_end, learn_baselines
    from watchkeeper.site.loading import load_site

    if out:
        check_output(out, "--out", *log, site)
    watched = load_site(site, connections=False, baselines=False)
    opened = (open_log(each, log_options, watched) for each in log)
    learned = learn_baselines(end_to_end(opened, round(watched.timing.step_s * US_PER_S)), watched)
    text = baselines_text(learned.baselines)
    notes = [f"{count:,} readings were set aside as {reason}." for reason, count in learned.set_aside.items()]
    notes += [f"Too few usable readings to learn from: {tag} in {name}." for name, tag in learned.unlearned]
    if out:
        write_whole(out, text.encode())
        count = sum(map(len, learned.baselines.indicators.values())) + len(learned.baselines.normals)
        notes.append(f"Wrote {plural(count, 'baseline')} to {out}. Name it under `baselines` in the site file.")
    else:
        print(text, end="")
    for note in notes:
        print(note, file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(learn)
