// What one shift must tell the next, on one page that prints.

import { get } from "../api.js";
import { h } from "../dom.js";
import { alarmCard } from "../parts/alarm-card.js";
import { awaited, empty, panel, segments } from "../parts/controls.js";
import { impairmentList } from "../parts/impairments.js";
import { incidentTable } from "../parts/incident-table.js";
import { symbol, verdictKind } from "../parts/symbols.js";
import { verdictNow } from "../parts/trust.js";
import { nextVisit } from "../parts/visit.js";
import { MONITOR, installationLink } from "../route.js";
import { slowly } from "../slow.js";
import { CONDITIONS, PLANT, capital, count, dateAndClock, iso, onBoard, plural } from "../words.js";
import { eventTable } from "./history.js";

const SHIFTS_H = ["8", "12", "24"];

export function draw(view) {
  const { choices, installation } = view.route;
  const hours = SHIFTS_H.includes(choices.get("hours")) ? choices.get("hours") : "12";
  const answer = slowly("handover", [installation, hours], 15_000, () => {
    const since = iso(Date.parse(view.status.pipeline.time) - 3_600_000 * Number(hours));
    return get("/handover", { installation, since });
  });
  const shifts = SHIFTS_H.map((each) => [each, `${each} h`]);
  const tools = [segments("Shift", "hours", shifts, hours), h("button", { onclick: () => print() }, "Print")];
  if (!answer.value) return panel("handover", "Handover", tools, awaited(answer));
  const handover = answer.value;
  const { since, time, incidents, acts } = handover;
  const own = handover.monitor_alarms.map((alarm) => alarmCard(view, { ...alarm, installation: MONITOR }));
  return [
    panel("handover", `Handover: ${dateAndClock(since)} to ${dateAndClock(time)} UTC`, tools, summary(view, handover)),
    own.length > 0 && panel("own", "The monitor itself", null, h("ul.alarm-list", own)),
    handover.installations.filter(hasAnythingToHandOver).map((each) => installationPanel(view, each)),
    panel(
      "incidents",
      "Incidents in this shift",
      null,
      incidents.length ? incidentTable(view, incidents) : empty("None."),
    ),
    panel("history", "Acts in this shift", null, acts.length ? eventTable(acts) : empty("None.")),
  ];
}

const hasAnythingToHandOver = ({ verdict, people_on_board, outlook }) =>
  verdict.condition !== "normal" || people_on_board > 0 || !outlook || outlook.work.length > 0;

function summary({ isLost }, { problem, installations, left_out, left_out_needing_attention, complete }) {
  const quiet = installations.filter((each) => !hasAnythingToHandOver(each)).map(({ installation }) => installation);
  const total = (part) => installations.reduce((sum, each) => sum + each[part].length, 0);
  const lines = [
    problem && h("strong", `${capital(problem)}. Nothing here is current.`),
    `${plural(total("standing"), "alarm")} standing, ${count(total("set_aside"))} silenced, and ${plural(total("impairments"), "impairment")}.`,
    quiet.length > 0 && !isLost && `Normal, with nothing to hand over: ${quiet.join(", ")}.`,
    left_out > 0 &&
      h(
        "strong",
        `${plural(left_out, "more installation")} not listed, of which ${count(left_out_needing_attention)} need attention.`,
      ),
    !complete && "The shift had more incidents or acts than are listed.",
  ];
  return lines.map((line) => line && h("p.prose", line));
}

function installationPanel(view, each) {
  const { installation, design, standing, set_aside, impairments, outlook, people_on_board } = each;
  const verdict = verdictNow(each.verdict, view.isLost);
  const cards = (alarms) =>
    h(
      "ul.alarm-list",
      alarms.map((alarm) =>
        alarmCard(view, { ...alarm, installation, design, current: verdict.current }, { open: false }),
      ),
    );
  const part = (title, items, body) => items.length > 0 && [h("h3.part", title), body];
  const state = [CONDITIONS[verdict.condition], PLANT[verdict.plant], people_on_board > 0 && onBoard(people_on_board)];
  return h(
    "section.panel.handed-over",
    { key: `installation ${installation}`, "aria-label": installation },
    h(
      "header",
      h("h2.chip", symbol(verdictKind(verdict)), h("a", { href: installationLink(installation) }, installation)),
      h("strong", state.filter(Boolean).join(" · ")),
    ),
    verdict.doubts.map((doubt) => h("p.prose", h("span.chip", symbol("blind"), doubt))),
    h(
      "div.halves",
      h(
        "div",
        part("Standing", standing, cards(standing)),
        part("Shelved, suppressed or out of service", set_aside, cards(set_aside)),
        part("Impaired", impairments, impairmentList(view, installation, impairments, outlook?.barriers)),
        !standing.length &&
          !set_aside.length &&
          !impairments.length &&
          empty("No alarm stands, and nothing is impaired."),
      ),
      h(
        "div",
        h("h3.part", "The next visit"),
        outlook ? nextVisit(outlook) : empty("Not known: no worker answers for it."),
      ),
    ),
  );
}
