// The built-in alarms. Where a site file declares an alarm with one's name, the built-in one takes a prefix.

// As `LogChange` in alerting/event.py.
const LOG_CHANGES = new Set([
  "inhibited",
  "uninhibited",
  "inhibit-expired",
  "barrier-removed",
  "barrier-returned",
  "barrier-removal-expired",
  "people-on-board",
  "normal-accepted",
  "noted",
  "incident-closed",
]);

const freeName = (rules, name) =>
  rules.some((rule) => rule.name === name) ? freeName(rules, `built-in-${name}`) : name;

/** `rules` are the alarms that one design declares. */
export const setPointAlarm = (rules) => freeName(rules, "past-set-point");
export const operatorLog = (rules) => freeName(rules, "operator-log");

export const isLoggedAct = ({ change }) => LOG_CHANGES.has(change);
