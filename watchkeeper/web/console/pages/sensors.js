// Every mote, on the plan and in a table, and the trend of the one that was chosen.

import { get, installationPath } from "../api.js";
import { h } from "../dom.js";
import { actButton } from "../parts/acts.js";
import { chart, timeWindow, withPresent } from "../parts/chart.js";
import { awaited, empty, facts, panel, searchBox, segments, table } from "../parts/controls.js";
import { isLearning, normalOf } from "../parts/learning.js";
import { QUANTITIES, motes } from "../parts/motes.js";
import { plan } from "../parts/plan.js";
import { linearScale } from "../parts/scales.js";
import { symbol } from "../parts/symbols.js";
import { choose } from "../route.js";
import { slowly } from "../slow.js";
import { count, duration } from "../words.js";

const MAX_ROWS = 300;

export function draw(view) {
  const all = motes(view);
  const { choices } = view.route;
  const shown = Object.hasOwn(QUANTITIES, choices.get("show")) ? choices.get("show") : "reading";
  const options = Object.entries(QUANTITIES).map(([value, { name }]) => [value, name]);
  const chosen = all.find(({ tag }) => tag === choices.get("tag"));
  return [
    panel("where", "Plan", segments("Show", "show", options, shown), plan(view, all, "full", QUANTITIES[shown])),
    panel(
      "motes",
      "Sensors, troubled first",
      [acceptAll(view), searchBox("Find a sensor", choices)],
      list(all, choices),
    ),
    chosen && trend(view, chosen),
  ];
}

/** The monitor refuses it while a high alarm's condition holds, whose cause would be learned as normal. */
function acceptAll(view) {
  const { installation, alarms } = view.data.summary;
  const isRefused = alarms.some(
    ({ present, priority }, index) => present && priority === "high" && index < view.site.alarms.length,
  );
  const label = "Accept new normal for all";
  return (
    !isRefused &&
    view.site.sensors.some(({ learns }) => learns) &&
    actButton(view, "accept-normal", { installation }, { label })
  );
}

function sensorButtons(view, { tag, learns }) {
  const { installation, impairments } = view.data.summary;
  const isInhibited = impairments.some(({ kind, name }) => kind === "sensor" && name === tag);
  return [
    actButton(view, isInhibited ? "uninhibit" : "inhibit", { installation, tag }),
    learns && actButton(view, "accept-normal", { installation, tag }),
  ];
}

const normal = (mote) => [
  normalOf(mote),
  isLearning(mote) && h("div.note", `learning, ${duration(mote.learned_s)} so far`),
];
const health = (mote) => (mote.trouble ? h("span.chip", symbol("blind"), mote.trouble) : "Working");
const hops = (mote) => (mote.hops === null ? "–" : count(mote.hops));

function battery(mote) {
  const text =
    QUANTITIES.battery.of(mote) + (mote.battery_days === null ? "" : `, ${duration(86400 * mote.battery_days)}`);
  return mote.isBatteryLow ? h("span.chip", symbol("attention"), text) : text;
}

function list(all, choices) {
  const search = (choices.get("search") ?? "").trim().toLowerCase();
  const concern = (mote) => 2 * (mote.health !== "ok") + mote.isBatteryLow;
  const found = all.filter((mote) => `${mote.tag} ${mote.description}`.toLowerCase().includes(search));
  found.sort((one, other) => concern(other) - concern(one));
  const hasNormals = all.some((mote) => mote.normal !== null);
  const row = (mote) =>
    h(
      "tr",
      { key: mote.tag },
      h("th", { scope: "row" }, h("button.link", { onclick: () => choose({ tag: mote.tag }) }, mote.tag)),
      h("td.wide", mote.description),
      h("td", health(mote)),
      h("td.number", { class: mote.trouble && "untrusted" }, QUANTITIES.reading.of(mote)),
      hasNormals && h("td.number.usual", normal(mote)),
      [QUANTITIES.age.of(mote), battery(mote), QUANTITIES.link.of(mote), hops(mote), count(mote.missed)].map((cell) =>
        h("td.number", cell),
      ),
    );
  const heads = [
    "Tag",
    "Description",
    "State",
    "#Reading",
    ...(hasNormals ? ["#Learned normal"] : []),
    "#Age",
    "#Battery",
    "#Link",
    "#Hops",
    "#Missed",
  ];
  return [
    found.length ? table(heads, found.slice(0, MAX_ROWS).map(row)) : empty("No sensor matches."),
    found.length > MAX_ROWS && empty(`Search to reach the other ${count(found.length - MAX_ROWS)}.`),
  ];
}

function trend(view, mote) {
  const window = timeWindow(view);
  const { installation } = view.data.summary;
  const past = slowly("trend", [installation, mote.tag, window.name], window.maxAgeMs, () =>
    get(`${installationPath(installation)}/readings`, { ...window.query, tag: mote.tag }),
  );
  const drawn = () => {
    const series = past.value.series[mote.tag];
    const lapsed = series.length && Math.min(window.until, Date.parse(series.at(-1)[0]) + 1000 * mote.stale_s);
    const points = withPresent(
      series,
      mote.trouble && lapsed ? { until: lapsed } : window,
      mote.trouble ? null : mote.value,
    );
    const label = `${mote.tag} over the last ${window.name}`;
    const levels = mote.normal === null ? [] : [{ value: mote.normal, label: "Normal now" }];
    const scale = linearScale([...points, [window.until, mote.normal]], mote);
    return chart({ label, window, height: 130, points, levels, scale });
  };
  const now = facts([
    ["State", health(mote)],
    [mote.trouble ? "Last reading" : "Reading", QUANTITIES.reading.of(mote)],
    ["Age", QUANTITIES.age.of(mote)],
    ["Battery", battery(mote)],
    ["Link", QUANTITIES.link.of(mote)],
    ["Hops", hops(mote)],
    ...(mote.normal === null
      ? []
      : [
          ["Learned normal", normalOf(mote)],
          [isLearning(mote) ? "Still learning, after" : "Learned from", duration(mote.learned_s)],
        ]),
  ]);
  const tools = [
    sensorButtons(view, mote),
    window.buttons,
    h("button", { onclick: () => choose({ tag: null }) }, "Close"),
  ];
  const title = [mote.tag, mote.description].filter(Boolean).join(": ");
  return panel("trend", title, tools, h("div.trend-body", now, past.value ? drawn() : awaited(past)));
}
