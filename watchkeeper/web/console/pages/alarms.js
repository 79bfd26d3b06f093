// Every alarm that is not normal, across the fleet, most urgent first.

import { get } from "../api.js";
import { h } from "../dom.js";
import { acknowledgeSeveralButton } from "../parts/acts.js";
import { alarmCard } from "../parts/alarm-card.js";
import { PAGE, empty, pageOffset, pager, panel, searchBox, segments } from "../parts/controls.js";
import { PRIORITIES, UNACKNOWLEDGED, capital, plural } from "../words.js";

const GROUPS = {
  waiting: { label: "Unacknowledged", states: UNACKNOWLEDGED },
  acknowledged: { label: "Acknowledged", states: ["acknowledged"] },
  aside: { label: "Silenced", states: ["shelved", "suppressed-by-design", "out-of-service"] },
};

function chosenFilter(choices) {
  const among = (name, allowed) => (allowed.includes(choices.get(name)) ? choices.get(name) : null);
  return {
    priority: among("priority", PRIORITIES),
    group: among("state", Object.keys(GROUPS)),
    // An alarm is shown as "Gas release", and named `gas-release`: each word is looked for.
    search: choices.get("search")?.slice(0, 200),
  };
}

export function load({ choices }) {
  const { group, ...filter } = chosenFilter(choices);
  return get("/alarms", { ...filter, state: GROUPS[group]?.states, limit: PAGE, offset: pageOffset(choices) });
}

export function draw(view) {
  const { data, route } = view;
  const { priority, group, search } = chosenFilter(route.choices);
  const states = Object.entries(GROUPS).map(([name, { label }]) => [name, label]);
  const priorities = PRIORITIES.map((name) => [name, capital(name)]);
  const filters = h(
    "div.filters",
    segments("State", "state", [[null, "Any state"], ...states], group),
    segments("Priority", "priority", [[null, "Any priority"], ...priorities], priority),
    searchBox("Installation or alarm", route.choices),
  );
  const list = h(
    "ul.alarm-list",
    data.alarms.map((alarm) => alarmCard(view, alarm, { named: true, open: data.matched <= 3 })),
  );
  const isFiltered = Boolean(priority || group || search);
  return panel(
    "alarms",
    isFiltered ? `Filtered: ${plural(data.matched, "alarm")}. Others may be hidden` : "Alarms, most urgent first",
    acknowledgeSeveralButton(view, data.alarms),
    filters,
    data.matched ? list : empty(nothing(view, isFiltered)),
    pager(route.choices, data.matched),
  );
}

function nothing({ fleet: { conditions }, isLost }, isFiltered) {
  if (isLost) return "Not known.";
  if (isFiltered) return "No alarm matches.";
  return conditions.blind
    ? `No alarms, but this is no all-clear: the monitor cannot see ${plural(conditions.blind, "installation")}.`
    : "No alarms.";
}
