// What surrounds every page: the way around, the whole fleet's tally, and any reason to distrust the screen.

import { useToken } from "../api.js";
import { h } from "../dom.js";
import { refresh, silenceMs } from "../polling.js";
import { installationLink, link } from "../route.js";
import { CONDITIONS, capital, clock, count, duration, heading } from "../words.js";
import { changeName, operatorName } from "./acts.js";
import { soundButtons } from "./sound-buttons.js";
import { symbol } from "./symbols.js";

export function frame(view, content) {
  const skip = h("button.skip", { onclick: () => document.querySelector("main").focus() }, "Skip to the page");
  const brand = h(
    "a.brand",
    { href: "#/" },
    h("img", { src: "console/icon.svg", alt: "Home" }),
    h("span", "Watchkeeper"),
  );
  return [
    h(
      "div.top",
      h(
        "header.bar",
        skip,
        brand,
        view.status && [navigation(view), tally(view), liveness(view)],
        soundButtons(),
        view.status && caller(view.status),
      ),
      gravestAlarm(view),
      h("div", { role: "alert" }, warning(view)),
    ),
    h("main", { tabindex: -1 }, content),
  ];
}

function navigation({ route, fleet, status }) {
  const own = status.alarms.filter((alarm) => alarm.active);
  const waiting = fleet.unacknowledged + status.alarms.filter((alarm) => alarm.state.endsWith("unacknowledged")).length;
  const item = (page, ...label) =>
    h("a", { href: link([page]), "aria-current": route?.page === page && "page" }, label);
  return h(
    "nav",
    { "aria-label": "Pages" },
    item("fleet", "Fleet"),
    item("alarms", "Alarms", waiting > 0 && h("span.count", { title: "Unacknowledged" }, count(waiting))),
    item("incidents", "Incidents"),
    item("history", "History"),
    item("handover", "Handover"),
    item("monitor", "Monitor", own.length > 0 && symbol(own[0].priority)),
  );
}

/** On every page but that installation's own, whose banner says it. */
function gravestAlarm({ fleet, route, site }) {
  const name = fleet?.worst?.leading && fleet.worst_installation;
  if (!name || (route?.page === "installations" && route.installation === name)) return null;
  const { leading, priority, unacknowledged } = fleet.worst;
  const instructions = new Set(
    site.designs.flatMap(({ alarms }) =>
      alarms.filter((rule) => rule.name === leading).map((rule) => rule.description),
    ),
  );
  return h(
    "a.gravest",
    { class: priority, href: installationLink(name) },
    symbol(priority, { flashing: unacknowledged > 0 }),
    h("strong", `${route?.page === "installations" ? "Elsewhere" : "Now"}: ${heading(leading)} on `, h("bdi", name)),
    instructions.size === 1 && h("span", [...instructions]),
  );
}

function counted(condition, number) {
  return `${count(number)} ${condition === "attention" ? "needing attention" : CONDITIONS[condition].toLowerCase()}`;
}

function tally({ fleet, isLost }) {
  const shown = Object.entries(fleet.conditions).filter(([name, number]) => number && (!isLost || name === "alarm"));
  const chip = ([condition, number]) =>
    h(
      "a",
      {
        key: condition,
        class: ["attention", "normal"].includes(condition) && "mild",
        href: link(["fleet"], { condition }),
      },
      symbol(condition === "alarm" ? fleet.worst.priority : condition),
      counted(condition, number),
    );
  return h("div.tally", { role: "group", "aria-label": "Installations" }, shown.map(chip));
}

function liveness({ status, isLost }) {
  const word = isLost ? "Last heard" : status.problem ? "Not watching" : "Live";
  return h("span.liveness", `${word} `, h("time", `${clock(status.pipeline.time)} UTC`));
}

function caller({ caller: { name, role } }) {
  if (name === null)
    return operatorName() && h("button", { onclick: changeName, title: "Change name" }, operatorName());
  const signOut = () => {
    useToken(null);
    refresh();
  };
  return [h("span.caller", `${name}, ${role}`), h("button", { onclick: signOut }, "Sign out")];
}

function warning({ isLost, status }) {
  const say = (head, ...text) => h("p.warning", symbol("blind"), h("strong", head), h("span", text));
  if (isLost) {
    // A screen reader would read the alert again at each tick of the count.
    const silence = h("span", { "aria-hidden": "true" }, `No answer for ${duration(silenceMs() / 1000)}. `);
    return say("No contact with the monitor", silence, "Nothing on this page is current. Trying again.");
  }
  return status?.problem && say("The monitor is not watching", `${capital(status.problem)}.`);
}

/** A tab in the background shows only its title, so the worst comes first. */
export function title({ isLost, status, fleet, route }) {
  const [condition, number] = Object.entries(fleet?.conditions ?? {}).find(([, number]) => number) ?? [];
  const tallied = condition && condition !== "normal" && counted(condition, number).toUpperCase();
  const gravest =
    fleet?.worst?.leading && `${heading(fleet.worst.leading).toUpperCase()} on ${fleet.worst_installation}`;
  const loss = isLost ? "NO CONTACT" : status?.problem && "NOT WATCHING";
  const place = !(gravest && route?.installation === fleet.worst_installation) && route?.installation;
  return [loss, gravest, !loss && !(gravest && number === 1) && tallied, place, "Watchkeeper"]
    .filter(Boolean)
    .join(" · ");
}
