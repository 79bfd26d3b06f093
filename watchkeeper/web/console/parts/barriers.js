// Each barrier: whether it has been called on, whether it has acted, and how far it can be relied on.

import { get, installationPath } from "../api.js";
import { h } from "../dom.js";
import { slowly } from "../slow.js";
import { capital, chance } from "../words.js";
import { panel, table } from "./controls.js";
import { symbol } from "./symbols.js";

export const nodeTitle = (site, node) => capital(site.nodes.find(({ name }) => name === node).title);

/** Empty where the numbers are old or the evidence impossible. */
export const posteriorsNow = ({ data }) => (data.verdict.current ? data.posteriors : {});

export function numberChanges({
  data: {
    summary: { installation },
  },
}) {
  return slowly("changes", installation, 10_000, () => get(`${installationPath(installation)}/changes`, { limit: 20 }));
}

export function barriersPanel(view) {
  const { risk } = view.data;
  if (!risk?.barriers.length) return null;
  const row = (barrier) =>
    h(
      "tr",
      { key: barrier.barrier },
      h("th", { scope: "row" }, capital(barrier.title)),
      h("td", barrierStanding(barrier, view)),
      h("td.number", failsOnDemand(barrier)),
    );
  return panel("barriers", "Barriers", null, table(["Barrier", "Now", "#Fails on demand"], risk.barriers.map(row)));
}

export const failsOnDemand = ({ fails_on_demand }) => (fails_on_demand === 1 ? "always" : chance(fails_on_demand));

export function barrierStanding({ barrier, standing, words }, { site, data }) {
  const isCurrent = data.verdict.current;
  const isWatched =
    data.verdict.doubts.length > 0 ||
    data.indicators.some(({ node, covered }) => !covered && shows(site, node, barrier));
  const needsAttention = h("span.chip", symbol("attention"), h("strong", words));
  if (standing === "failed" || standing === "out-of-service") return needsAttention;
  if (standing === "absent") return words;
  // One that no sensor ever shows is not worth attention, and must not put colour on a normal page.
  if (standing === "unknown" && isCurrent && !isWatched) return h("span.untrusted", "Unknown: no sensor");
  if (standing === "unknown" || !isCurrent) return h("span.chip", symbol("blind"), "Unknown");
  if (standing === "not-acted") return needsAttention;
  return standing === "acted" ? h("strong", words) : words;
}

/** Whether evidence on a node tells of a barrier: its own, or one that follows directly from it. */
const shows = (site, node, barrier) =>
  node === barrier || site.nodes.find(({ name }) => name === node).parents.includes(barrier);
