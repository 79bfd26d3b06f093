// The answer to an operator's first questions: is anything wrong here, and how far can that be trusted?

import { post } from "../api.js";
import { h } from "../dom.js";
import { PLANT, STATES, duration, heading, moment, onBoard } from "../words.js";
import { reportFailure } from "./acts.js";
import { gravestFirst } from "./alarm-card.js";
import { setPointAlarm } from "./built-in.js";
import { facts } from "./controls.js";
import { toast } from "./dialog.js";
import { IMPAIRED, impairedName } from "./impairments.js";
import { learningRemark } from "./learning.js";
import { isUnderTest } from "./situation.js";
import { symbol, verdictKind } from "./symbols.js";

export function banner(view) {
  const { status, isLost } = view;
  const { summary, verdict } = view.data;
  const [headline, detail] = headlineAndDetail(view);
  const flashing = summary.alarms.some(({ state }) => state === "unacknowledged") && verdict.condition !== "attention";
  const trust = [
    ["Sensors working", verdict.current ? `${summary.sensors_valid} of ${summary.sensors_declared}` : "unknown"],
    [
      "Newest reading",
      isLost ? "unknown" : summary.data_age_s === null ? "none yet" : `${duration(summary.data_age_s)} ago`,
    ],
    [
      `Assessed, ${status.pipeline.clock === "data" ? "data time" : "UTC"}`,
      summary.time ? moment(summary.time, status.pipeline.time) : "never",
    ],
  ];
  const isAlarm = verdict.condition === "alarm";
  const learning = !isAlarm && verdict.current && learningRemark(view.data);
  return h(
    "section.banner",
    { class: verdictKind(verdict), "aria-label": "Condition" },
    symbol(verdictKind(verdict), { flashing }),
    h(
      "div.news",
      h(
        "div.headline",
        h("h1", { "aria-live": "assertive" }, h("span.place", summary.installation), " ", headline),
        summary.people_on_board > 0 && h("strong.badge.people", onBoard(summary.people_on_board)),
        isUnderTest(view) && h("strong.badge", "Detector test"),
        PLANT[verdict.plant] && PLANT[verdict.plant] !== headline && h("strong.badge", PLANT[verdict.plant]),
      ),
      h("p", { class: isAlarm && "instruction" }, detail),
      isAlarm && doubts(view.data).map((doubt) => h("p.doubt", symbol("blind"), doubt)),
      learning && h("p.note", learning),
    ),
    facts(trust),
  );
}

const STOPPED = {
  tripped: "The platform's protection has called for a shutdown, and has not been reset.",
  "shut-in": "The fuel is off.",
};

function doubts({ summary, verdict }) {
  if (!verdict.silent) return verdict.doubts;
  return [
    `Nothing has come from any sensor for ${duration(summary.data_age_s)}: the link to shore, or the gateway, is down.`,
  ];
}

/** A headline, and what to do or why. */
export function headlineAndDetail({ site, data }) {
  const { summary, verdict } = data;
  const { condition, plant } = verdict;
  const standing = gravestFirst(site, summary.alarms);
  const list = (alarms) =>
    alarms.map(({ alarm, state }) => `${heading(alarm)}: ${STATES[state].toLowerCase()}.`).join(" ");
  if (condition === "alarm") {
    // Its order is the cards', which acknowledging does not change.
    const worst = standing.find((alarm) => isOnPlant(site, alarm));
    const isSetPoint = worst.alarm === setPointAlarm(site.alarms);
    const which = isSetPoint && (worst.because_now[0] ?? worst.because[0])?.split(/(?<=\.) /)[0];
    return [
      `${heading(worst.alarm)}, ${verdict.priority} priority`,
      [which, worst.instruction].filter(Boolean).join(" "),
    ];
  }
  if (condition === "blind")
    return [`${verdict.silent ? "Link to shore is down" : "Blind"}: this is no all-clear`, doubts(data).join(" ")];
  if (condition === "silenced")
    return [
      "An alarm is present, and silenced",
      list(standing.filter((alarm) => alarm.present && isOnPlant(site, alarm))),
    ];
  if (condition === "normal")
    return ["Normal", "No alarm is raised, and working sensors cover every hazard that is watched."];
  const impaired = summary.impairments.map(
    (each) => `${impairedName(each, data.risk?.barriers)} is ${IMPAIRED[each.kind]}.`,
  );
  const details = [STOPPED[plant], list(standing), ...impaired].filter(Boolean).join(" ");
  return [
    PLANT[plant] ?? "Needs attention",
    details || "A probability has passed its alarm level, and is waiting out the alarm's delay.",
  ];
}

const isOnPlant = (site, { alarm }) =>
  alarm === setPointAlarm(site.alarms) || site.alarms.some(({ name }) => name === alarm);

export function demoButtons({ site, status, data, isLost }) {
  if (!site.injections.length || status.caller.role !== "operator") return null;
  const inject = (injection) =>
    post("/demo", { installation: data.summary.installation, injection }).then(
      ({ message }) => toast(message),
      reportFailure,
    );
  const button = ({ name, label }) => h("button", { disabled: isLost, onclick: () => inject(name) }, label);
  return h(
    "div.demo",
    { role: "group", "aria-label": "Demo" },
    h("span", "Simulated plant"),
    site.injections.map(button),
  );
}
