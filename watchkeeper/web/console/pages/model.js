// Where the numbers come from: the network, the evidence on it, and what they would be with barriers out of service.

import { get, installationPath } from "../api.js";
import { h } from "../dom.js";
import { actButton } from "../parts/acts.js";
import { nodeTitle, numberChanges, posteriorsNow } from "../parts/barriers.js";
import { awaited, empty, panel, table } from "../parts/controls.js";
import { network } from "../parts/network.js";
import { symbol } from "../parts/symbols.js";
import { SUPPORTING_RATIO } from "../parts/trust.js";
import { choose } from "../route.js";
import { slowly } from "../slow.js";
import { capital, chance, dateAndClock, factor, frequency, heading } from "../words.js";

const MAX_MOVED_SHOWN = 6;

export function draw(view) {
  const { site, route, data } = view;
  const removed = site.barriers
    .map(({ node }) => node)
    .filter((node) => route.choices.getAll("without").includes(node));
  const supposed =
    removed.length > 0 &&
    slowly("what-if", [route.installation, removed], 1500, () =>
      get(`${installationPath(route.installation)}/preview`, { out_of_service: removed }),
    );
  const shown = supposed && data.verdict.current ? (supposed.value?.posteriors ?? {}) : posteriorsNow(view);
  const title = supposed ? "What-if: these are not the present numbers" : `The network: ${site.model}`;
  const key = h("span.note", "Bars are on a log scale. × and ÷ are evidence. Rounded nodes are barriers.");
  const chosen = site.nodes.find(({ name }) => name === route.choices.get("node"));
  return h(
    "div.model",
    { key: "model", class: supposed && "supposing" },
    h("div.column", panel("net", title, key, network(view, shown, removed))),
    h(
      "div.column",
      chosen && nodePanel(view, chosen, shown),
      whatIf(view, removed, supposed),
      evidence(view),
      record(view),
    ),
  );
}

export function nodePanel(view, design, posteriors) {
  const row = (state) =>
    h("tr", h("th", { scope: "row" }, state), h("td.number", chance(posteriors[design.name]?.[state])));
  return panel(
    "node-detail",
    capital(design.title),
    h("button", { onclick: () => choose({ node: null }) }, "Close"),
    table([design.name, "#Probability"], design.states.map(row)),
    design.source && h("p.prose", h("strong", "Source: "), design.source),
    design.assumption && h("p.prose", h("strong", "Assumption: "), design.assumption),
  );
}

function whatIf(view, removed, supposed) {
  if (!view.site.barriers.length) return null;
  const toggle = ({ node }) => {
    const onchange = ({ target }) =>
      choose({ without: [...removed.filter((each) => each !== node), ...(target.checked ? [node] : [])] });
    return h(
      "label",
      { key: node },
      h("input", { type: "checkbox", checked: removed.includes(node), onchange }),
      nodeTitle(view.site, node),
    );
  };
  const outcome = supposed ? (supposed.value ? comparison(view, supposed.value, removed) : awaited(supposed)) : null;
  return panel(
    "what-if",
    "What if these were out of service?",
    null,
    h("div.ticks", view.site.barriers.map(toggle)),
    outcome,
  );
}

/** The alarms' outcomes, and then the other outcomes that would grow the most. */
function comparison(view, { posteriors: supposed, posteriors_now: now, outlook, outlook_now }, removed) {
  // Both columns come from one reply. The page's own posteriors are of a later moment.
  const { site } = view;
  if (view.data.verdict.doubts.length)
    return empty("The monitor is blind here, so there is no present to compare with.");
  if (!Object.keys(supposed).length) return empty("The present evidence would be impossible.");
  const row = ({ title, node, state }) => ({ title, before: now[node][state], after: supposed[node][state] });
  const others = site.nodes
    .filter(({ name }) => !removed.includes(name) && !site.alarms.some(({ node }) => node === name))
    .map(({ name, title, states: [state] }) =>
      row({ title: capital(title) + (state === "yes" ? "" : `: ${state}`), node: name, state }),
    )
    .filter(({ before, after }) => after > 1.1 * before && after > 1e-6)
    .sort((one, other) => other.after - one.after);
  const rows = [
    ...site.alarms.map((rule) => row({ ...rule, title: heading(rule.name) })),
    ...others.slice(0, MAX_MOVED_SHOWN),
  ];
  const line = ({ title, before, after }) =>
    h(
      "tr",
      h("th", { scope: "row" }, title),
      h("td.number", chance(before)),
      h("td.number", h(after > 1.1 * before ? "strong" : "span", chance(after))),
    );
  const yearly = (outcome) =>
    h(
      "tr",
      h("th", { scope: "row" }, `${heading(outcome)}, yearly`),
      [outlook_now, outlook].map(({ per_year }) => h("td.number", frequency(per_year[outcome]))),
    );
  const isUnmoved = rows.every(({ before, after }) => after <= 1.1 * before);
  return [
    table(["Outcome", "#Now", "#Would be"], [rows.map(line), outlook.per_year && ["fire", "explosion"].map(yearly)]),
    isUnmoved &&
      h(
        "p.prose",
        "On the present evidence these barriers are holding little back. That changes once one is called on.",
      ),
  ];
}

export function evidence({ site, data }) {
  const rank = (each) => (each.likelihood_ratio >= SUPPORTING_RATIO ? 0 : each.covered ? 2 : 1);
  const row = ({ indicator, node, likelihood_ratio, covered }) => {
    const weight = h(likelihood_ratio >= SUPPORTING_RATIO ? "strong" : "span", factor(likelihood_ratio));
    return h(
      "tr",
      { key: indicator },
      h(
        "th",
        { scope: "row", title: site.indicators.find(({ name }) => name === indicator).sensors.join(", ") },
        heading(indicator),
      ),
      h("td", nodeTitle(site, node)),
      h(
        "td.number",
        covered && data.verdict.current
          ? weight
          : h("span.chip", symbol("blind"), data.verdict.current && likelihood_ratio !== 1 ? weight : "no data"),
      ),
    );
  };
  const rows = [...data.indicators].sort((one, other) => rank(one) - rank(other)).map(row);
  return panel("evidence", "Evidence", null, table(["Indicator", "Bears on", "#Odds"], rows));
}

function record(view) {
  const { installation } = view.route;
  const line = (node, action, subject) =>
    h(
      "li",
      { key: `${action} ${node}` },
      nodeTitle(view.site, node),
      actButton(view, action, { installation, ...subject }, { title: nodeTitle(view.site, node) }),
    );
  const failed = view.data.risk?.barriers.filter(({ standing }) => standing === "failed") ?? [];
  const lines = [
    ...failed.map(({ barrier }) => line(barrier, "repair", { node: barrier })),
    ...view.site.barriers.filter(({ learns }) => learns).map(({ node }) => line(node, "proof-test", { barrier: node })),
    ...view.site.nodes.filter(({ ages }) => ages).map(({ name }) => line(name, "maintenance", { node: name })),
  ];
  if (!lines.length) return null;
  const changes = numberChanges(view);
  const told = ({ time, words }) => h("p.prose", h("span.note", `${dateAndClock(time)} UTC `), words);
  return panel(
    "record",
    "Tests and maintenance",
    null,
    h("ul.lines", lines),
    changes.value?.changes.map(told) ?? awaited(changes),
  );
}
