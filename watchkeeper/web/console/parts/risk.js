// Each alarm's probability now, and one of them over time with its levels, its events and its doubtful periods.

import { get, installationPath } from "../api.js";
import { h } from "../dom.js";
import { choose } from "../route.js";
import { askAgainOn, slowly } from "../slow.js";
import { capital, chance, dateAndClock, heading } from "../words.js";
import { chart, timeWindow, valueAt, withPresent } from "./chart.js";
import { awaited, panel } from "./controls.js";
import { decadesFor, gauge } from "./gauge.js";
import { probabilityScale } from "./scales.js";
import { alarmSymbol, symbol } from "./symbols.js";
import { believedProbability } from "./trust.js";

export function outcomeTiles(view) {
  const { current } = view.data.verdict;
  const tile = (rule) => {
    const alarm = statusOf(view, rule);
    const probability = believedProbability(alarm, current);
    const isPending = !alarm.present && probability >= Math.min(...Object.values(rule.raise_at));
    const onclick = () => choose({ alarm: rule.name });
    return h(
      "button.outcome",
      {
        key: rule.name,
        class: probability == null && "unknown",
        "aria-pressed": String(rule === chosenRule(view)),
        onclick,
      },
      h("span.name", heading(rule.name)),
      alarm.state !== "normal" ? alarmSymbol(alarm) : probability == null && symbol("blind"),
      h("span.value", chance(probability), isPending && h("span.note", " alarm pending")),
      gauge(rule, probability, alarm.active && alarm.priority),
    );
  };
  return h("div.outcomes", { role: "group", "aria-label": "Probabilities now" }, view.site.alarms.map(tile));
}

const statusOf = ({ data }, rule) => data.summary.alarms.find(({ alarm }) => alarm === rule.name);

function chosenRule(view) {
  const rules = view.site.alarms;
  const asked = rules.find(({ name }) => name === view.route.choices.get("alarm"));
  return asked ?? rules.find(({ name }) => name === view.data.verdict.leading) ?? rules[0];
}

export function riskPanel(view) {
  const rule = chosenRule(view);
  const window = timeWindow(view);
  const { installation } = view.data.summary;
  askAgainOn(view.data.summary.alarms.map(({ state }) => state).join());
  const past = slowly("risk", [installation, rule.name, window.name], window.maxAgeMs, async () => {
    const [{ series }, own, coverage] = await Promise.all([
      get(`${installationPath(installation)}/risk`, window.query),
      get("/events", { installation, alarm: rule.name, limit: 200 }),
      get("/events", { installation, alarm: "coverage-lost", limit: 200 }),
    ]);
    return { series: series[rule.name], events: own.events.reverse(), coverage: coverage.events.reverse() };
  });
  const title = `${heading(rule.name)}: probability over time`;
  return panel("risk", title, window.buttons, past.value ? riskChart(view, rule, window, past.value) : awaited(past));
}

function riskChart(view, rule, window, { series, events, coverage }) {
  const now = believedProbability(statusOf(view, rule), view.data.verdict.current);
  const points = withPresent(series, window, now);
  const least = Math.min(...points.map(([, value]) => value || 1));
  const decades = Math.max(decadesFor(rule), Math.min(9, Math.ceil(-Math.log10(least))));
  return chart({
    label: `Probability of ${rule.name} over the last ${window.name}; now ${chance(now)}`,
    window,
    height: 140,
    scale: probabilityScale(decades),
    points,
    levels: Object.entries(rule.raise_at).map(([priority, value]) => ({
      value,
      label: `${capital(priority)} ${chance(value)}`,
    })),
    bands: [
      ...uncoveredPeriods(coverage, window, statusOf(view, rule).covered),
      ...lateAlarmPeriods(events, series, rule, window),
    ],
    marks: events.map(mark).filter(({ time }) => time >= window.since),
  });
}

function mark(event) {
  const isRise = event.state === "unacknowledged";
  const isSilenced = !event.active && !event.state.match(/normal|returned/);
  return {
    time: Date.parse(event.time),
    kind: isSilenced ? "silenced" : event.active ? event.priority : "normal",
    hollow: event.active && !isRise,
    label: `${dateAndClock(event.time)}: ${event.change.replaceAll("-", " ")}${event.by ? ` by ${event.by}` : ""}`,
  };
}

const hasEnded = ({ state }) => ["normal", "returned-unacknowledged"].includes(state);

/** Readings that come out of order raise an alarm but leave the stored probabilities low, which is no all-clear. */
function lateAlarmPeriods(events, series, rule, window) {
  const level = Math.min(...Object.values(rule.raise_at));
  const stored = series.map(([time, value]) => [Date.parse(time), value]);
  const periods = events.flatMap((event, position) => {
    const since = Math.max(Date.parse(event.time), window.since);
    if (!event.late || event.change !== "raised" || valueAt(stored, since) >= level) return [];
    const end = event.past_until ?? events.slice(position + 1).find(hasEnded)?.time;
    const shownFrom = stored.find(([time, value]) => time >= since && value >= level)?.[0] ?? Infinity;
    return [{ since, until: Math.min(end ? Date.parse(end) : Infinity, shownFrom), label: "Late alarm" }];
  });
  return periods.filter(({ since, until }) => until > since);
}

/** Each lasts until the alarm is known to have cleared: shelving it restores no coverage. */
function uncoveredPeriods(events, window, isCovered) {
  const periods = [];
  for (const event of events) {
    const open = periods.at(-1)?.until === Infinity ? periods.at(-1) : null;
    if (event.active && !open) periods.push({ since: Date.parse(event.time), until: Infinity, label: "Coverage lost" });
    if (open && hasEnded(event)) open.until = Date.parse(event.time);
  }
  // No event says when this began: the sensors were never heard, or `coverage-lost` is silenced or yet to be raised.
  if (!isCovered && periods.at(-1)?.until !== Infinity)
    return [{ since: 0, until: Infinity, label: "Not covered now" }];
  return periods.filter(({ until }) => until > window.since);
}
