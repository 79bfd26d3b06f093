// An installation's past, second by second. Only the top bar is live here, and nothing can be acted on.

import { get, installationPath } from "../api.js";
import { h } from "../dom.js";
import { alarmCard, gravestFirst } from "../parts/alarm-card.js";
import { headlineAndDetail } from "../parts/banner.js";
import { barriersPanel } from "../parts/barriers.js";
import { awaited, empty, panel, segments } from "../parts/controls.js";
import { motes } from "../parts/motes.js";
import { network } from "../parts/network.js";
import { plan } from "../parts/plan.js";
import { situation } from "../parts/situation.js";
import { symbol, verdictKind } from "../parts/symbols.js";
import { asRaisedLate, lateHeadline, lateNotice, lateTiles } from "../review/late.js";
import { REVIEW_TIMEOUT_MS, playerOf } from "../review/player.js";
import { sequencePanel } from "../review/sequence.js";
import { transport } from "../review/transport.js";
import { chosenTrends, trendsPanel } from "../review/trends.js";
import { MONITOR, choose, currentRoute, installationLink, linkWith } from "../route.js";
import { slowly } from "../slow.js";
import { capital, dateAndClock, duration, iso } from "../words.js";
import { evidence, nodePanel } from "./model.js";

// In steps, which are seconds on most sites.
const BEFORE = 300;
const LENGTH = 1200;
const SHIFT = 900;
const NEAR = 5;
const LATE_S = 60;
const VIEWS = [
  ["plan", "Plan"],
  ["network", "Network"],
  ["trends", "Trends"],
];

/** For its design and its newest step. One that has left the site file has neither, but still has a past. */
export async function load({ installation }) {
  try {
    return await get(installationPath(installation ?? ""));
  } catch (error) {
    if (error.status !== 404 || !installation || installation === MONITOR) throw error;
    await get("/events", { installation, limit: 1 }); // This too is refused if there never was such an installation.
    return null;
  }
}

export function draw(live) {
  const { installation, choices } = live.route;
  const stepMs = 1000 * live.site.step_s;
  const around = Date.parse(choices.get("around"));
  if (!(around > 0 && around < Date.UTC(9990)))
    return empty("Choose an incident to review from the list of incidents.");
  const since = Math.max(0, around - BEFORE * stepMs);
  const query = { since: iso(since), until: iso(since + LENGTH * stepMs) };
  const answer = slowly("review", [installation, query, choices.get("asked")], Infinity, () =>
    get(`${installationPath(installation)}/review`, query, REVIEW_TIMEOUT_MS),
  );
  const review = answer.value;
  const shift = (text, to, at) => h("button", { onclick: () => choose({ around: iso(to), at: iso(at) }) }, text);
  const isWatched = Boolean(live.data);
  const newest = Date.parse(live.data?.summary.time ?? live.status.pipeline.time);
  const isUnfinished =
    !review ||
    (isWatched && (newest < Date.parse(query.until) || Date.parse(review.until) < Date.parse(query.until) - stepMs));
  const head = h(
    "header",
    h("h1", "Review of ", h("span.place", installation), ": this is the past"),
    h(
      "div.tools",
      shift("Earlier", around - SHIFT * stepMs, since),
      newest > Date.parse(query.until) && shift("Later", around + SHIFT * stepMs, Date.parse(query.until)),
      isUnfinished &&
        (review || answer.error) &&
        h("button", { onclick: () => choose({ asked: Date.now() }) }, "Bring up to date"),
      isWatched
        ? h("a.button", { href: installationLink(installation) }, "Back to the present")
        : h("span.note", "It is no longer in the site file"),
    ),
  );
  if (!review) {
    const waiting = answer.error
      ? awaited(answer)
      : empty("Assessing that time again from the journal. This can take a minute.");
    return h("section.past", { key: "past" }, head, waiting);
  }
  const player = playerOf(installation, query, review);
  const unfaithful =
    "Assessing this time again did not give the alarms that were stored, so the figures may not be those shown then. The sequence has the stored alarms.";
  const warning = review.caveat
    ? `This time cannot be assessed again, so there are only its stored alarms. ${capital(review.caveat)}.`
    : !review.matches_record && unfaithful;
  return [
    h("section.past", { key: "past" }, head, transport(player, review.sequence)),
    warning && h("p.panel.prose", h("span.chip", symbol("blind"), h("strong", warning))),
    player.frame ? moment(asItWas(live, review, player.frame), review, player) : awaited(player),
  ];
}

/** A view like the live pages', so that their parts can draw it. */
function asItWas({ status }, review, frame) {
  const route = currentRoute();
  const site = review.designs[frame.design] ?? review.designs.at(-1);
  const trends = chosenTrends(review, site, route.choices);
  const { summary, verdict, asked } = frame;
  const isAssessed = summary.time !== null && Math.abs(asked - Date.parse(summary.time)) <= NEAR * 1000 * site.step_s;
  return {
    route,
    site,
    // Another moment's figures would be read as this one's.
    data: isAssessed ? frame : { ...frame, verdict: { ...verdict, current: false, plant: "unknown" } },
    status: { ...status, caller: { role: "viewer" }, pipeline: { ...status.pipeline, time: iso(asked) } },
    isAssessed,
    isLost: false,
    isPast: true,
    moteLink: (tag) => linkWith({ view: "trends", trend: [...new Set([`tag:${tag}`, ...trends])] }),
    nodeLink: (node) => linkWith({ node }),
  };
}

function moment(view, review, player) {
  const { site, route, data } = view;
  const { summary, verdict } = data;
  const shown = VIEWS.find(([name]) => name === route.choices.get("view"))?.[0] ?? "plan";
  const isLate = data.late_alarms.length > 0;
  const card = (alarm, index) => {
    const row = { ...alarm, installation: summary.installation, current: verdict.current };
    return alarmCard(view, asRaisedLate(row, data, review), { open: !index });
  };
  // A step from after this moment has alarms that had yet to be raised.
  const isLater = !view.isAssessed && Date.parse(summary.time) > data.asked;
  const cards = isLater ? [] : gravestFirst(site, summary.alarms).map(card);
  const noCards = empty(view.isAssessed ? "None." : "Not known. The sequence has the stored alarms.");
  // The sensors that did report then are still worth seeing, beside the leak's place.
  const onPlan = isLate ? { ...view, data: { ...data, verdict: { ...verdict, current: true } } } : view;
  const [kind, headline] = condition(view);
  const chosenNode = site.nodes.find(({ name }) => name === route.choices.get("node"));
  const posteriors = verdict.current ? data.posteriors : {};
  const views = {
    plan: () => [
      view.isAssessed &&
        panel("where", "Where", h("span.note", "Choose a mote for its trend"), plan(onPlan, motes(onPlan), "brief")),
      trendsPanel(view, review, player),
    ],
    network: () => [
      chosenNode && nodePanel(view, chosenNode, posteriors),
      panel("net", `The network: ${site.model}`, null, network(view, posteriors, [])),
      evidence(view),
    ],
    trends: () => trendsPanel(view, review, player),
  };
  return [
    h(
      "div.then-line.still",
      { key: "then", "data-time": summary.time },
      h("p.chip", symbol(kind), h("strong", headline), h("span.note", remark(view))),
      segments("Show", "view", VIEWS, shown),
    ),
    lateNotice(view),
    shown !== "trends" && (isLate ? lateTiles(view) : situation(view)),
    h(
      "div.overview.review.still",
      { key: "review" },
      h(
        "div.column",
        sequencePanel(review, player),
        panel("alarms", "Alarms at this moment", null, cards.length ? h("ul.alarm-list", cards) : noCards),
        barriersPanel(view),
      ),
      h("div.column", views[shown]()),
    ),
  ];
}

/** Its symbol and its headline. */
function condition(view) {
  const { verdict, late_alarms } = view.data;
  if (late_alarms.length) return [verdict.priority, lateHeadline(verdict)];
  if (!view.isAssessed) return ["blind", "No assessment of this moment: this is no all-clear"];
  return [verdictKind(verdict), headlineAndDetail(view)[0]];
}

function remark({ site, status, isAssessed, data: { summary, asked, assessed_at, late_alarms } }) {
  if (late_alarms.length) return null;
  const time = Date.parse(summary.time);
  const lateS = (Date.parse(assessed_at) - time) / 1000;
  if (!isAssessed)
    return time < asked
      ? `The alarms are those of the last step before, at ${dateAndClock(time)}.`
      : "The sequence and the sensors' trends have what is stored.";
  if (status.pipeline.clock === "wall" && lateS > LATE_S + 2 * site.step_s)
    return `From a backlog: the console showed this only ${duration(lateS)} later.`;
  return null;
}
