// Incidents, each with its notes, its verdict, and the way to its review.

import { h } from "../dom.js";
import { MONITOR, installationLink, reviewLink } from "../route.js";
import { dateAndClock, duration, heading } from "../words.js";
import { actButton } from "./acts.js";
import { notes } from "./alarm-card.js";
import { table } from "./controls.js";
import { symbol } from "./symbols.js";

const VERDICTS = { real: "Real", false: "False", test: "A test" };

export function incidentTable(view, incidents) {
  const heads = ["Raised, UTC", "Installation", "Alarm", "Lasted", "Verdict and notes", ""];
  return table(
    heads,
    incidents
      .toSorted((one, other) => Date.parse(other.raised_at) - Date.parse(one.raised_at))
      .map((incident) => row(view, incident)),
  );
}

function row(view, incident) {
  const { installation, alarm, priority, raised_at, ended_at, verdict } = incident;
  const label = verdict ? "Correct verdict" : undefined;
  const found = verdict
    ? [
        h("strong", VERDICTS[verdict]),
        `, by ${incident.closed_by} `,
        incident.closing_reason && h("q", incident.closing_reason),
      ]
    : ended_at && h("span.note", "Not closed");
  return h(
    "tr",
    { key: `${installation}/${alarm}/${raised_at}`, tabindex: -1 },
    h("td.tight", dateAndClock(raised_at)),
    h("td", h("a", { href: installationLink(installation) }, installation)),
    h("td", h("span.chip", symbol(priority, { hollow: Boolean(ended_at) && !incident.silenced }), heading(alarm))),
    h(
      "td.tight",
      ended_at ? duration((Date.parse(ended_at) - Date.parse(raised_at)) / 1000) : h("strong", "Still stands"),
      incident.silenced && h("div", h("strong", "Silenced, not cleared")),
    ),
    h("td.wide", h("p", found), notes(incident.notes, view.status.pipeline.time)),
    h(
      "td",
      h(
        "div.buttons",
        installation !== MONITOR && h("a.button", { href: reviewLink(installation, raised_at) }, "Review"),
        ended_at && actButton(view, "close-incident", { installation, alarm, raised_at }, { label }),
      ),
    ),
  );
}
