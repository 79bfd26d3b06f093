// Answers that come from the store. They are fetched apart from the polling, so that a slow one never delays an alarm.

import { describeFailure } from "./api.js";
import { isLost, redraw } from "./polling.js";

const slots = new Map();

/** `{value, error}` as now known for `question`, asking again in the background once that is `maxAgeMs` old. */
export function slowly(name, question, maxAgeMs, ask) {
  const key = JSON.stringify(question);
  if (slots.get(name)?.key !== key) slots.set(name, { key, at: -Infinity });
  const slot = slots.get(name);
  if (!slot.busy && !isLost() && performance.now() - slot.at >= maxAgeMs) {
    slot.busy = true;
    ask()
      .then((value) => ({ value, error: null }))
      .catch((error) => ({ error: describeFailure(error) }))
      .then((answer) => Object.assign(slot, answer, { busy: false, at: performance.now() }))
      .then(redraw);
  }
  // An old answer may stay only under the warning that the whole page is old.
  return slot.error && !isLost() ? { error: slot.error } : slot;
}

let lastStates;

/** So that a chart never trails the alarm beside it. */
export function askAgainOn(states) {
  if (states === lastStates || [...slots.values()].some(({ busy }) => busy)) return;
  lastStates = states;
  askAllAgain();
}

/** After an act, which may have changed any of them. */
export function askAllAgain() {
  for (const slot of slots.values()) slot.at = -Infinity;
}
