// Alarms that late readings raised. The steps of their time lack those readings, so they come from the stored events.

import { h } from "../dom.js";
import { symbol } from "../parts/symbols.js";
import { heading, kgPerS, moment } from "../words.js";

const UNKNOWN = ["Highest gas reading", "Fuel", "Ignition in the next hour"];

export const lateHeadline = ({ leading, priority }) => `${heading(leading)}, ${priority} priority`;

const names = (alarms) => new Intl.ListFormat("en-GB").format(new Set(alarms.map(heading)));
const interval = (leak) => `${kgPerS(leak.low_kg_s, "")} to ${kgPerS(leak.high_kg_s)}`;

/** Why an alarm stands although the figures of this moment do not show it. */
export function lateNotice({ data: { summary, verdict, late_alarms }, isAssessed }) {
  const notice = (...words) => h("p.panel.late-notice", { key: "late", class: verdict.priority }, words);
  if (late_alarms.length)
    return notice(
      h("strong", `${names(late_alarms.map(({ raised }) => raised.alarm))}: found later, in readings that came late. `),
      isAssessed
        ? "This moment was assessed without those readings, so its other figures are unknown. "
        : "There is no assessment of this moment, so its other figures are unknown. ",
      "The sensors' trends include the late readings.",
    );
  const held = isAssessed ? summary.alarms.filter((alarm) => alarm.held && alarm.active) : [];
  if (!held.length) return null;
  return notice(
    h("strong", `${names(held.map(({ alarm }) => alarm))}: held. `),
    "The readings of this moment do not show the cause, which is no all-clear. Each card has the stored reasons.",
  );
}

/** In place of the situation's tiles. */
export function lateTiles({ data: { risk, summary, verdict, late_alarms } }) {
  if (!risk?.design_per_year) return null;
  const { leak } = summary;
  const unknown = (title) =>
    h("div.tile", { key: title }, h("h2", title), h("p.value", h("span.chip", symbol("blind"), "Unknown")));
  const leakTile = leak
    ? h(
        "div.tile.leak",
        { key: "leak", class: verdict.priority },
        h("h2", leak.place ? ["Leak, likeliest at ", h("strong", leak.place)] : "Leak"),
        h("p.value", `About ${kgPerS(leak.rate_kg_s)}`),
        h("p", `90 % within ${interval(leak)}`),
        late_alarms.some((late) => late.leak) && h("p", "The largest estimate stored with the alarm"),
      )
    : unknown("Leak");
  return h("section.situation", { key: "situation", "aria-label": "Situation" }, leakTile, UNKNOWN.map(unknown));
}

/** A card's alarm, with what its stored events say if late readings raised it. */
export function asRaisedLate(alarm, { late_alarms, summary }, review) {
  const isOwn = ({ raised }) => raised.alarm === alarm.alarm && raised.time === alarm.raised_at;
  const late = late_alarms.find(isOwn) ?? (alarm.held && review.late_alarms.find(isOwn));
  if (!late) return alarm;
  const { leak, ended_at, raised } = late;
  const place = leak?.place ? `, likeliest at ${leak.place}` : "";
  const more = [
    leak && `Largest stored estimate of the leak: about ${kgPerS(leak.rate_kg_s)} (${interval(leak)})${place}.`,
    ended_at && `It stood until ${moment(ended_at, summary.time ?? raised.time)}.`,
  ];
  // Its probability is the stored one, and can be believed.
  const current = alarm.current || !alarm.held;
  return { ...alarm, current, because: [...alarm.because, ...more.filter(Boolean)] };
}

/** For a trend that is worked out from the readings: the times at which it lacks the late ones. */
export function lateBands({ late_alarms }, rule) {
  const own = late_alarms.filter(({ raised }) => raised.alarm === rule?.name);
  const spans = (own.length ? own : late_alarms).map(({ since, until }) => [Date.parse(since), Date.parse(until)]);
  const label = own.length ? "Late alarm" : "Unknown";
  const bands = [];
  for (const [since, until] of spans.sort(([one], [other]) => one - other)) {
    const last = bands.at(-1);
    if (last?.until >= since) last.until = Math.max(last.until, until);
    else bands.push({ since, until, label });
  }
  return bands;
}
