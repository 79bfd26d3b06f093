// A release at a glance: how big, where, which way it is going, whether the fuel is off, and the chance of ignition.

import { h } from "../dom.js";
import { installationLink } from "../route.js";
import { capital, chance, duration, frequency, kgPerS, measure } from "../words.js";
import { nodeTitle } from "./barriers.js";
import { symbol } from "./symbols.js";
import { believedProbability } from "./trust.js";

const LIKELY = 0.5;
const SILENT = ["never-heard", "stale", "bad-quality"];
const ARROWS = { rising: "↑", steady: "→", falling: "↓" };
const LEAK_TRENDS = { rising: "Growing", steady: "No clear change", falling: "Shrinking" };

const isBurning = ({ site, data }) => data.verdict.current && data.posteriors[site.fire_node]?.yes >= LIKELY;

const alarmOn = ({ site, data }, outcome) =>
  data.summary.alarms.find(({ alarm }) => alarm === site.alarms.find(({ node }) => node === outcome)?.name);

const releaseAlarm = (view) => alarmOn(view, view.site.release_node);

/** The estimate, unless it is old or the leak no more than a possibility. `priority` is that of its active alarm. */
export function believedLeak(view) {
  const { summary, verdict, risk } = view.data;
  const alarm = releaseAlarm(view);
  if (!summary.leak || !verdict.current || !(alarm?.present || risk?.cloud?.probability >= LIKELY)) return null;
  return { ...summary.leak, priority: alarm?.active ? alarm.priority : null, isBurning: isBurning(view) };
}

/** Each shut-off valve, with its `position` as its switch or the model has it, and whether it `isWanted` closed. */
export function valves({ site, data }) {
  return site.valves.map((valve) => {
    const switches = data.sensors.filter(({ tag }) => valve.switches.includes(tag));
    const closed = data.posteriors[valve.closed_node]?.yes;
    const isSeen = data.verdict.current && closed != null && switches.some(({ health }) => health === "ok");
    const position = !isSeen ? "unknown" : closed >= LIKELY ? "closed" : "open";
    const standing = data.risk?.barriers.find(({ barrier }) => barrier === valve.barrier)?.standing;
    const isWanted = position === "open" && (standing === "not-acted" || data.verdict.plant === "tripped");
    return { ...valve, position, isWanted, name: valve.switches[0] ?? nodeTitle(site, valve.barrier) };
  });
}

export function isUnderTest({ site, data }) {
  const isOn = ({ tag, at_least, at_most }) => {
    const { health, value } = data.sensors.find((sensor) => sensor.tag === tag);
    return health === "ok" && value >= (at_least ?? -Infinity) && value <= (at_most ?? Infinity);
  };
  return data.verdict.current && site.test_switches.some(isOn);
}

export function situation(view) {
  if (!view.data.risk?.design_per_year) return null;
  // The yearly figure is of the plant's upkeep. Beside a leak, its "tolerable" would be read as a verdict on that.
  const isIncident = view.data.verdict.priority === "high" || believedLeak(view) || isBurning(view);
  const tiles = [leakTile, gasTile, fuelTile, ignitionTile, ...(isIncident ? [] : [yearlyTile])].map((tile) =>
    tile(view),
  );
  return h("section.situation", { key: "situation", "aria-label": "Situation" }, tiles);
}

function tile(name, title, value, lines, kind) {
  const figure = value === null ? h("span.chip", symbol("blind"), "Unknown") : value;
  return h(
    "div.tile",
    { key: name, class: [name, kind] },
    h("h2", title),
    h("p.value", figure),
    lines.map((line) => line && h("p", line)),
  );
}

function leakTile(view) {
  const { verdict, trend, risk } = view.data;
  const leak = believedLeak(view);
  const alarm = releaseAlarm(view);
  if (!leak && alarm?.held)
    return tile("leak", "Leak", "Not seen to end", ["Its alarm is held."], alarm.active && alarm.priority);
  if (!leak) {
    const probability = alarm
      ? believedProbability(alarm, verdict.current)
      : verdict.current
        ? risk.cloud?.probability
        : null;
    if (probability == null) return tile("leak", "Leak", null, []);
    if (probability >= LIKELY) return tile("leak", "Leak", "Size not known", [], alarm?.active && alarm.priority);
    if (alarm?.present) return tile("leak", "Leak", "Not seen now", ["Its alarm has yet to clear."]);
    return tile("leak", "Leak", probability >= 0.05 ? "Possible" : "None seen", [`Probability ${chance(probability)}`]);
  }
  const title = leak.place ? ["Leak, likeliest at ", h("strong", leak.place)] : "Leak";
  const interval = `${kgPerS(leak.low_kg_s, "")} to ${kgPerS(leak.high_kg_s)}`;
  const course = leak.isBurning
    ? "Fire hides gas: it may be larger"
    : risk.cloud?.flowing < LIKELY
      ? "The fuel has since been shut off"
      : trend?.leak
        ? `${ARROWS[trend.leak]} ${LEAK_TRENDS[trend.leak]} over ${duration(trend.leak_over_s)}`
        : "Too soon for a trend";
  return tile(
    "leak",
    title,
    `About ${kgPerS(leak.rate_kg_s)}`,
    [`90 % within ${interval}`, h("strong", course)],
    leak.priority,
  );
}

function gasTile(view) {
  const { site, data } = view;
  if (!site.gas_detectors.length) return null;
  const working = data.sensors.filter(({ tag, health }) => site.gas_detectors.includes(tag) && health === "ok");
  if (!working.length || !data.verdict.current) return tile("gas", "Highest gas reading", null, []);
  const highest = working.reduce((one, other) => (other.value > one.value ? other : one));
  // A detector that the monitor takes for faulty may still be right, and its set points still count.
  // In a release, the last reading of one that has fallen silent counts too.
  const isRelease = releaseAlarm(view)?.present || data.risk.cloud?.probability >= LIKELY;
  const suspect = data.sensors
    .filter(({ tag, value }) => site.gas_detectors.includes(tag) && value > highest.value)
    .filter(({ health }) => !SILENT.includes(health) || (isRelease && health === "stale"))
    .sort((one, other) => other.value - one.value)[0];
  const verb = suspect?.health === "stale" ? "last read" : "reads";
  const direction = data.trend?.gas;
  const course = direction && `${ARROWS[direction]} ${capital(direction)}${isBurning(view) ? ", in a fire" : ""}`;
  return tile("gas", "Highest gas reading", measure(highest.value, highest.unit), [
    `${highest.tag}; ${working.length} of ${site.gas_detectors.length} detectors work`,
    suspect && h("strong", `${suspect.tag} (${suspect.health}) ${verb} ${measure(suspect.value, suspect.unit)}`),
    isUnderTest(view)
      ? h("strong", "Detectors are being tested")
      : direction === "steady"
        ? course
        : course && h("strong", course),
  ]);
}

function fuelTile(view) {
  const { site, data } = view;
  const all = valves(view);
  const off = data.posteriors[site.isolated_node]?.yes;
  if (!all.length && off == null) return null;
  const isKnown = data.verdict.plant !== "unknown" && off != null;
  const isWanted = off < LIKELY && (all.some((each) => each.isWanted) || believedLeak(view) || releaseAlarm(view)?.held);
  const value = !isKnown ? null : off >= LIKELY ? "Shut off" : isWanted ? "Not shut off" : "On";
  const line = ({ name, position, isWanted }) => (isWanted ? h("strong", `${name} still open`) : `${name} ${position}`);
  const title = data.verdict.plant === "tripped" ? "Fuel: the platform has tripped" : "Fuel";
  return tile("fuel", title, value, all.map(line), isKnown && isWanted && data.verdict.priority);
}

function ignitionTile(view) {
  const { risk, verdict } = view.data;
  const title = "Ignition in the next hour";
  // Without sight of a release, a low figure would only say that none was last seen.
  const alarm = releaseAlarm(view);
  if (!risk.next_hour || !verdict.current || (alarm && !alarm.covered && !alarm.present && !isBurning(view)))
    return tile("ignition", title, null, []);
  if (alarmOn(view, view.site.fire_node)?.present && !isBurning(view))
    return tile("ignition", title, null, ["The fire alarm has yet to clear."]);
  const explosion = `Explosion: ${chance(risk.next_hour.explosion)}`;
  if (isBurning(view)) return tile("ignition", title, "Burning now", [explosion], verdict.priority);
  return tile("ignition", title, capital(chance(risk.next_hour.fire)), [explosion, "If nothing changes"]);
}

function yearlyTile({ data: { risk, summary, verdict }, isPast }) {
  const title = "Fires, in this state of repair";
  const href = installationLink(summary.installation, "outlook");
  const judged = verdict.current && risk.judged.fire;
  return tile(
    "yearly",
    isPast ? title : h("a", { href }, title),
    risk.per_year && verdict.current ? frequency(risk.per_year.fire) : null,
    [
      `By design ${frequency(risk.design_per_year.fire)}`,
      judged === "intolerable" ? h("strong", "Intolerable") : judged && capital(judged),
    ],
  );
}
