// Every installation, worst first. The monitor sorts and pages, so a thousand cost this page no more than fifty.

import { h } from "../dom.js";
import { gravestFirst } from "../parts/alarm-card.js";
import { PAGE, empty, pageOffset, pager, panel, searchBox, segments, table } from "../parts/controls.js";
import { alarmRules } from "../parts/designs.js";
import { gauge } from "../parts/gauge.js";
import { alarmSymbol, symbol, verdictKind } from "../parts/symbols.js";
import { believedProbability, verdictNow } from "../parts/trust.js";
import { installationLink } from "../route.js";
import { CONDITIONS, PLANT, STATES, chance, count, duration, heading, onBoard, plural } from "../words.js";

const chosenCondition = (choices) =>
  Object.hasOwn(CONDITIONS, choices.get("condition")) ? choices.get("condition") : null;

/** Every page asks for the fleet's tally; this one also wants the rows. */
export function query({ page, choices }) {
  if (page !== "fleet") return { limit: 1 };
  return {
    limit: PAGE,
    offset: pageOffset(choices),
    search: choices.get("search"),
    condition: chosenCondition(choices),
  };
}

export function draw(view) {
  const { fleet, site, route, isLost } = view;
  const total = Object.values(fleet.conditions).reduce((sum, number) => sum + number);
  const options = Object.entries(CONDITIONS).map(([name, word]) => [
    name,
    isLost ? word : `${word} ${count(fleet.conditions[name])}`,
  ]);
  const tools = [
    segments("Condition", "condition", [[null, "All"], ...options], chosenCondition(route.choices)),
    searchBox("Find an installation", route.choices),
  ];
  const leading = new Set(site.designs.map(({ alarms }) => alarms[0].name));
  const heads = [
    "Installation",
    ...(site.designs.length > 1 ? ["Design"] : []),
    "Condition",
    leading.size > 1 ? "#First alarm" : `#${heading(site.alarms[0].name)}`,
    "",
    "Alarms",
    "#Sensors",
    "#Data age",
  ];
  const nothing = total ? "No installation matches." : "No installation has been heard from: nothing is being watched.";
  const rows = fleet.installations.length
    ? table(
        heads,
        fleet.installations.map((each) => row(view, each, leading.size > 1)),
      )
    : empty(nothing);
  return panel(
    "fleet",
    `${plural(total, "installation")}, worst first`,
    tools,
    rows,
    pager(route.choices, fleet.matched),
  );
}

function row({ site, isLost }, { summary, verdict: heard }, namesAlarm) {
  const verdict = verdictNow(heard, isLost);
  const [headline] = summary.alarms;
  const probability = believedProbability(headline, verdict.current);
  const [rule] = alarmRules(site, summary.design);
  const href = installationLink(summary.installation);
  const standing = gravestFirst({ alarms: alarmRules(site, summary.design) }, summary.alarms);
  const remarks = [
    verdict.silent && "Link to shore is down",
    PLANT[verdict.plant],
    summary.people_on_board > 0 && onBoard(summary.people_on_board),
    summary.impairments.length > 0 && plural(summary.impairments.length, "impairment"),
  ].filter(Boolean);
  const chip = (alarm) =>
    h("span.chip", alarmSymbol(alarm), heading(alarm.alarm), h("span.note", STATES[alarm.state].toLowerCase()));
  return h(
    "tr",
    { key: summary.installation, class: verdictKind(verdict) },
    h("th", { scope: "row" }, h("a", { href }, summary.installation)),
    site.designs.length > 1 && h("td", summary.design),
    h(
      "td",
      h("span.chip", symbol(verdictKind(verdict)), CONDITIONS[verdict.condition]),
      remarks.length > 0 && h("div.note", remarks.join(", ")),
    ),
    h("td.number", namesAlarm && h("span.note", `${heading(headline.alarm)} `), chance(probability)),
    h("td.scale", rule && gauge(rule, probability, headline.active && headline.priority)),
    h("td.wide", standing.map(chip), !standing.length && !isLost && h("span.note", verdict.doubts[0])),
    h("td.number", !verdict.current ? "–" : `${summary.sensors_valid} of ${summary.sensors_declared}`),
    h("td.number", isLost ? "–" : duration(summary.data_age_s)),
  );
}
