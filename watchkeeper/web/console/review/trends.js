// Several trends over one time axis, with the moment under review across them all.

import { get, installationPath } from "../api.js";
import { h } from "../dom.js";
import { chart, valueAt } from "../parts/chart.js";
import { awaited, panel } from "../parts/controls.js";
import { decadesFor } from "../parts/gauge.js";
import { mentions } from "../parts/motes.js";
import { linearScale, probabilityScale } from "../parts/scales.js";
import { choose } from "../route.js";
import { slowly } from "../slow.js";
import { heading, iso } from "../words.js";
import { lateBands } from "./late.js";

const MAX_TRENDS = 12;
const HEIGHT = 52;
const LEAK = "leak";

const hasProbabilities = ({ probabilities, since }) =>
  Object.values(probabilities).some((points) =>
    points.some(([time, value]) => value !== null && Date.parse(time) >= Date.parse(since)),
  );

/** `alarm:NAME`, `tag:TAG` or `leak`. By default: the raised alarms, the leak, the sensors named first and the valves. */
export function chosenTrends(review, site, choices) {
  if (choices.has("trend")) return choices.getAll("trend").slice(0, MAX_TRENDS);
  const raised = [
    ...review.late_alarms.map((late) => late.raised),
    ...review.sequence.filter(({ priority }) => priority).map(({ event }) => event),
  ];
  const alarms = site.alarms.filter(({ name }) => raised.some(({ alarm }) => alarm === name));
  const namedSensors = raised.flatMap(({ because }) =>
    site.sensors
      .filter(({ tag }) => mentions(because[0] ?? "", tag))
      .sort((one, other) => because[0].indexOf(one.tag) - because[0].indexOf(other.tag))
      .slice(0, 1),
  );
  // With no probabilities, the readings are all that there is to see.
  const others = hasProbabilities(review) ? [] : [...site.gas_detectors, ...site.sensors.map(({ tag }) => tag)];
  const tags = [...new Set([...namedSensors.map(({ tag }) => tag), ...others])].slice(0, 3);
  const switches = review.leak_kg_s.length ? site.valves.flatMap(({ switches }) => switches) : [];
  return [
    ...(alarms.length ? alarms : site.alarms.slice(0, 1)).slice(0, 3).map(({ name }) => `alarm:${name}`),
    ...(review.leak_kg_s.length ? [LEAK] : []),
    ...[...new Set([...tags, ...switches])].map((tag) => `tag:${tag}`),
  ].slice(0, MAX_TRENDS);
}

function available(review, site) {
  const meanings = (tag) =>
    new Map(site.indicators.filter(({ sensors }) => sensors.includes(tag)).flatMap((each) => each.meanings));
  return new Map([
    ...site.alarms.map((rule) => [`alarm:${rule.name}`, { title: `${heading(rule.name)}: probability`, rule }]),
    ...(review.leak_kg_s.length ? [[LEAK, { title: "Leak: estimated size", unit: "kg/s" }]] : []),
    ...site.sensors.map(({ tag, description, unit, stale_s }) => [
      `tag:${tag}`,
      { title: [tag, description].filter(Boolean).join(": "), tag, unit, stale_s, meanings: meanings(tag) },
    ]),
  ]);
}

export function trendsPanel(view, review, player) {
  const { site, route } = view;
  const all = available(review, site);
  const chosen = chosenTrends(review, site, route.choices).filter((name) => all.has(name));
  // An address with no `trend` has the default ones, so having none needs a value.
  const show = (names) => choose({ trend: names.length ? names : "none" });
  const window = { since: player.since, until: Math.max(player.until, player.since + player.stepMs) };
  const row = (name, index) => {
    const trend = all.get(name);
    const answer = seriesOf(route.installation, review, trend, window);
    const points = answer.value?.map(([time, value]) => [Date.parse(time), value]) ?? [];
    const last = points.at(-1);
    if (last) points.push([Math.min(window.until, last[0] + 1000 * (trend.stale_s ?? Infinity)), last[1]]);
    if (last && points.at(-1)[0] < window.until) points.push([points.at(-1)[0], null]);
    const scale = trend.rule ? probabilityScale(decadesFor(trend.rule), 3) : linearScale(points, trend, 1.5);
    const value = valueAt(points, player.at);
    const onpick = (time) => player.moveTo(time);
    const bands = trend.tag ? [] : lateBands(review, trend.rule);
    const hasAxis = index === chosen.length - 1;
    const remove = () => show(chosen.filter((each) => each !== name));
    return h(
      "div.stacked",
      { key: name },
      h(
        "header",
        h("h3", trend.title),
        h("strong", value == null ? (trend.rule ? "unknown" : "–") : scale.describe(value)),
        h("button.link", { "aria-label": `Remove ${trend.title}`, onclick: remove }, "Remove"),
      ),
      answer.value
        ? chart({ label: trend.title, window, height: HEIGHT, scale, points, bands, cursor: player.at, onpick, hasAxis })
        : awaited(answer),
    );
  };
  const onchange = ({ target }) => {
    show([...chosen, target.value]);
    target.value = "";
  };
  const others = [...all]
    .filter(([name]) => !chosen.includes(name))
    .map(([value, { title }]) => h("option", { value }, title));
  const adder = h(
    "select",
    { "aria-label": "Add a trend", disabled: chosen.length >= MAX_TRENDS, onchange },
    h("option", { value: "" }, "Add a trend…"),
    others,
  );
  return panel("trends", "Trends", adder, chosen.map(row));
}

function seriesOf(installation, review, { rule, tag, stale_s }, { since, until }) {
  if (!tag) return { value: rule ? (review.probabilities[rule.name] ?? []) : review.leak_kg_s };
  // From a little before, since a reading stands until the next.
  const query = {
    tag,
    since: iso(Math.max(0, since - 1000 * Math.min(stale_s, 86400))),
    until: iso(until),
    buckets: 900,
  };
  return slowly(`review ${tag}`, [installation, query], 60_000, async () => {
    return (await get(`${installationPath(installation)}/readings`, query)).series[tag];
  });
}
