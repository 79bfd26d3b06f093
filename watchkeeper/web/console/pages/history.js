// The record of alarm events, and its export.

import { download, get } from "../api.js";
import { h } from "../dom.js";
import { reportFailure } from "../parts/acts.js";
import { isLoggedAct, operatorLog } from "../parts/built-in.js";
import { PAGE, awaited, empty, panel, table } from "../parts/controls.js";
import { field } from "../parts/dialog.js";
import { alarmSymbol } from "../parts/symbols.js";
import { MONITOR, choose, installationLink, reviewLink } from "../route.js";
import { slowly } from "../slow.js";
import { chance, dateAndClock, heading } from "../words.js";

const FILTERS = ["installation", "alarm", "since", "until"];

export function chosenFilter({ choices, installation }) {
  const filter = Object.fromEntries(FILTERS.map((name) => [name, choices.get(name)]));
  return { ...filter, installation: installation ?? filter.installation };
}

export function draw(view) {
  const { choices } = view.route;
  const filter = chosenFilter(view.route);
  const query = { ...filter, before: choices.get("before"), limit: PAGE };
  const page = slowly("history", query, 2000, () => get("/events", query));
  const onclick = () => download("/events.csv", filter, "alarm-history.csv").catch(reportFailure);
  const body = page.value ? events(page.value, query.before) : awaited(page);
  return panel(
    "history",
    "Alarm history, newest first",
    h("button", { onclick }, "Export CSV"),
    filters(view, filter),
    body,
  );
}

export function filters({ site, status, route, fleet, data }, filter) {
  const set = (name, more) => ({
    value: filter[name] ?? "",
    onchange: ({ target }) => choose({ [name]: target.value.trim(), before: null }),
    ...more,
  });
  const own = route.installation ? [] : status.alarms;
  const names = [...((data?.summary ?? fleet.installations[0]?.summary)?.alarms ?? []), ...own].map(
    ({ alarm }) => alarm,
  );
  const designs = route.installation ? [site] : site.designs;
  const declared = designs.flatMap(({ alarms }) => alarms.map(({ name }) => name));
  const logs = designs.map(({ alarms }) => operatorLog(alarms));
  const options = [...new Set([...declared, ...names, ...logs])].map((value) => h("option", { value }, heading(value)));
  return h(
    "div.filters",
    !route.installation && field("Installation", h("input", set("installation", { placeholder: "All" }))),
    field("Alarm", h("select", set("alarm"), h("option", { value: "" }, "All"), options)),
    field("From, UTC", h("input", set("since", { type: "datetime-local" }))),
    field("To, UTC", h("input", set("until", { type: "datetime-local" }))),
  );
}

function events({ events, next }, before) {
  if (!events.length) return empty("No alarm events match.");
  const step = (text, to, disabled) => h("button", { disabled, onclick: () => choose({ before: to }) }, text);
  return [
    eventTable(events),
    (before || next !== null) && h("footer.pager", step("Newest", null, !before), step("Older", next, next === null)),
  ];
}

export const eventTable = (events) =>
  table(["Time, UTC", "Installation", "Alarm", "What happened", "#Probability", "Why"], events.map(row));

function row(event) {
  const remarks = [
    event.active && `${event.priority} priority`,
    event.by && `by ${event.by}`,
    event.late && "assessed late",
  ];
  const why = [
    (!event.by || isLoggedAct(event)) && event.because.map((reason) => h("div", reason)),
    event.reason && h("q", event.reason),
    event.until && !isLoggedAct(event) && ` until ${dateAndClock(event.until)}`,
  ];
  const time = dateAndClock(event.time);
  const href = event.installation !== MONITOR && reviewLink(event.installation, event.time);
  return h(
    "tr",
    { key: event.id },
    h("td.tight", href ? h("a", { href, title: "Review this moment" }, time) : time),
    h("td", h("a", { href: installationLink(event.installation) }, event.installation)),
    h("td", h("span.chip.still", alarmSymbol(event), heading(event.alarm))),
    h("td.tight", heading(event.change), h("div.note", remarks.filter(Boolean).join(", "))),
    h("td.number", event.probability === null ? "–" : chance(event.probability)),
    h("td.wide", why),
  );
}
