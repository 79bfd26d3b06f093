// What may be shown of a number that cannot be trusted.

/** The monitor's verdict, unless the monitor itself is out of reach. The alarms last heard of stay in view. */
export function verdictNow(verdict, isLost) {
  if (!isLost) return verdict;
  const condition = verdict.condition === "alarm" ? "alarm" : "blind";
  return {
    ...verdict,
    condition,
    current: false,
    silent: false,
    plant: "unknown",
    doubts: ["This page has lost the monitor."],
  };
}

/** Null for a probability that is old, or low merely because nothing is looking. That includes a held alarm's. */
export function believedProbability(alarm, current) {
  return current && !alarm.held && (alarm.covered || alarm.present) ? alarm.probability : null;
}

/** Within this factor of 1, an indicator gives no evidence that an operator needs to see. */
export const SUPPORTING_RATIO = 10;

export const CALM_STATES = /^(no|none|false|ok|normal|absent)$/i;
