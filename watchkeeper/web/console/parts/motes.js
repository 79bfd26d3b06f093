// Each sensor as the plan and the table show it: its design, its state, and whether it deserves a look.

import { PRIORITIES, duration, heading, measure } from "../words.js";
import { CALM_STATES, SUPPORTING_RATIO } from "./trust.js";

const UNUSUAL_SPREADS = 4;

export const QUANTITIES = {
  reading: { name: "Reading", of: (mote) => mote.meanings.get(mote.value) ?? measure(mote.value, mote.unit) },
  age: { name: "Age", of: (mote) => duration(mote.age_s) },
  battery: { name: "Battery", of: ({ battery_pct }) => (battery_pct == null ? "–" : `${Math.round(battery_pct)} %`) },
  link: { name: "Link", of: ({ rssi_dbm }) => (rssi_dbm == null ? "–" : `${Math.round(rssi_dbm)} dBm`) },
};

/**
 * `trouble` is why its reading cannot be used. `weight` is how many powers of ten it adds to the odds, if that is
 * worth showing, and `priority` that of an active alarm which it bears on directly. `watches` the headline alarm.
 */
export function motes({ site, data }) {
  const states = new Map(data.sensors.map((sensor) => [sensor.tag, sensor]));
  const uses = new Map(site.sensors.map(({ tag }) => [tag, []]));
  site.indicators.forEach((design, index) => {
    // One that learns normals reads every sensor that has one, and not only its own `sensors`.
    const isLearned =
      design.sensors.some((tag) => states.get(tag).normal !== null) &&
      !design.ratios.length &&
      design.node === site.release_node;
    const others = isLearned ? data.sensors.filter(({ normal }) => normal !== null).map(({ tag }) => tag) : [];
    for (const tag of new Set([...design.sensors, ...others]))
      uses.get(tag).push({ ...design, ...data.indicators[index] });
  });
  const bearsOn = (rule, used) => used.some(({ name, node }) => node === rule.node || rule.covered_by.includes(name));
  const active = site.alarms
    .map((rule, index) => ({ ...rule, ...data.summary.alarms[index] }))
    .filter((each) => each.active);
  const reasons = active.flatMap(({ because, because_now }) => [...because, ...because_now]).join("\n");
  return site.sensors.map((design) => {
    const state = states.get(design.tag);
    const used = uses.get(design.tag);
    const trouble = state.health !== "ok" ? heading(state.health) : data.verdict.current ? null : "Not current";
    const ratio = Math.max(1, ...used.map((indicator) => share(indicator, state, reasons)));
    const weight = !trouble && ratio >= SUPPORTING_RATIO ? Math.log10(ratio) : 0;
    const priorities = weight ? active.filter((rule) => bearsOn(rule, used)).map(({ priority }) => priority) : [];
    return {
      ...design,
      ...state,
      trouble,
      weight,
      priority: PRIORITIES.find((priority) => priorities.includes(priority)),
      watches: bearsOn(site.alarms[0], used),
      meanings: new Map(used.flatMap(({ meanings }) => meanings)),
      isBatteryLow: state.battery_days != null && state.battery_days < site.visit_every_days,
    };
  });
}

/** For drawing only: what one reading would say alone, so that only the elevated sensors of an indicator stand out. */
function share({ ratios, sensors, likelihood_ratio, state }, { tag, value, normal, spread }, reasons) {
  if (CALM_STATES.test(state)) return 1; // To support what is usual, such as fuel that flows, is no sign.
  if (!ratios.length) {
    if (normal !== null) return Math.abs(value - normal) > UNUSUAL_SPREADS * spread ? likelihood_ratio : 1;
    // The reading alone does not tell, but an alarm's reasons name those of the sensors that support it.
    const named = sensors.filter((each) => mentions(reasons, each));
    return !named.length || named.includes(tag) ? likelihood_ratio : 1;
  }
  const [from, low] = ratios.findLast(([reading]) => reading <= value) ?? ratios[0];
  const [to, high] = ratios.find(([reading]) => reading >= value) ?? ratios.at(-1);
  return Math.min(likelihood_ratio, from === to ? low : low * (high / low) ** ((value - from) / (to - from)));
}

/** As a whole word: GD-1 is not in "GD-10". */
export function mentions(text, tag) {
  const parts = text.split(tag);
  return parts.slice(1).some((after, index) => !/[\w-]$/.test(parts[index]) && !/^[\w-]/.test(after));
}
