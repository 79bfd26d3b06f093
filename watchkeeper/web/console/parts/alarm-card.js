// One alarm: its state, what to do, its reasons, and the acts that apply to it.

import { h } from "../dom.js";
import { installationLink } from "../route.js";
import { PRIORITIES, STATES, capital, chance, heading, moment, withUnits } from "../words.js";
import { actButton, mayAct } from "./acts.js";
import { setPointAlarm } from "./built-in.js";
import { alarmRules } from "./designs.js";
import { alarmSymbol } from "./symbols.js";
import { believedProbability } from "./trust.js";

const rulesFor = ({ site }, alarm) => alarmRules(site, alarm.design ?? site.name);

/** Those that the monitor would accept, but for acknowledging. */
function actsOn({ alarm, state, held, shelvable }, rules) {
  const isInService = state !== "out-of-service";
  const applies = {
    note: state !== "normal",
    unshelve: state === "shelved",
    shelve: isInService && shelvable,
    "remove-from-service": isInService && alarm !== setPointAlarm(rules),
    "return-to-service": !isInService,
    retire: held && state !== "normal",
  };
  return Object.keys(applies).filter((name) => applies[name]);
}

export function alarmButtons(view, installation, alarm) {
  return h(
    "div.buttons",
    actsOn(alarm, rulesFor(view, alarm)).map((name) => actButton(view, name, { installation, alarm: alarm.alarm })),
  );
}

/** Those that are not normal. Acknowledging must not move a card: the next click would land on another's button. */
export function gravestFirst({ alarms: rules }, alarms) {
  const rank = ({ active, priority }) => (active ? PRIORITIES.indexOf(priority) : PRIORITIES.length);
  const gravity = ({ alarm }) =>
    rules.find(({ name }) => name === alarm)?.gravity ?? Number(alarm === setPointAlarm(rules));
  return alarms
    .filter(({ state }) => state !== "normal")
    .sort((one, other) => rank(one) - rank(other) || gravity(other) - gravity(one));
}

const bullets = (lines) =>
  h(
    "ul.because",
    lines.map((line) => h("li", withUnits(line))),
  );

function reasons({ because, because_now, present }, isCurrent, isPast) {
  const then = present ? "When it was raised" : "When it cleared";
  if (!because_now.length || !isCurrent) return because.length > 0 && [h("p.note.then", then), bullets(because)];
  return [
    h("p.note.then", isPast ? "At this moment" : "Now"),
    bullets(because_now),
    h("details.then", h("summary", then), bullets(because)),
  ];
}

export function notes(all, today) {
  const line = ({ time, by, text }) => h("p.remark", h("q", text), h("span.note", ` ${by}, ${moment(time, today)}`));
  return all.map(line);
}

/** `alarm` is a row of `/alarms`. Unless it is `open`, its reasons and lesser buttons are one click away. */
export function alarmCard(view, alarm, { named = false, open = true } = {}) {
  const { installation } = alarm;
  const rule = rulesFor(view, alarm).find(({ name }) => name === alarm.alarm);
  const today = view.status.pipeline.time;
  const isCurrent = alarm.current && !view.isLost;
  const gist = (isCurrent && alarm.because_now[0]) || alarm.because[0];
  const place = named && [h("a", { href: installationLink(installation) }, installation), ": "];
  const standing = [
    alarm.active && capital(alarm.priority),
    STATES[alarm.state] + (alarm.by && !alarm.state.endsWith("unacknowledged") ? ` by ${alarm.by}` : ""),
    alarm.until
      ? `until ${moment(alarm.until, today)} UTC`
      : alarm.raised_at
        ? `raised ${moment(alarm.raised_at, today)}`
        : alarm.since && moment(alarm.since, today),
    alarm.held && "held until it is checked",
    alarm.present && !alarm.active && "the condition still holds",
  ];
  return h(
    "li.alarm",
    { key: `${installation}/${alarm.alarm}`, class: alarm.active && alarm.priority, tabindex: -1 },
    alarmSymbol(alarm),
    h("h3", place, heading(alarm.alarm)),
    alarm.state.endsWith("unacknowledged") && actButton(view, "acknowledge", { installation, alarm: alarm.alarm }),
    h("p.standing", withUnits(standing.filter(Boolean).join(" · "))),
    alarm.present && alarm.instruction && h("p.instruction", alarm.instruction),
    gist && h("p.gist", withUnits(gist)),
    alarm.reason && h("p.reason", h("q", alarm.reason)),
    notes(alarm.notes, today),
    h(
      "details.more",
      { open },
      h(
        "summary",
        mayAct(view) ? "Reasons and actions" : "Reasons",
        rule && ` · probability ${chance(believedProbability(alarm, isCurrent))}`,
      ),
      reasons(alarm, isCurrent, view.isPast),
      alarmButtons(view, installation, alarm),
    ),
  );
}
