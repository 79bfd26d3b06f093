// The sequence of events, timed from the first out. Choosing a row moves the review there.

import { h } from "../dom.js";
import { isLoggedAct } from "../parts/built-in.js";
import { empty, panel, table } from "../parts/controls.js";
import { symbol } from "../parts/symbols.js";
import { clock, heading, withUnits } from "../words.js";

const KINDS = { sign: "First sign", switch: "Switch", plant: "Plant", alarm: "Alarm", act: "Act" };

let shownKey = null;

export function sequencePanel({ sequence, complete }, player) {
  const first = sequence.find((entry) => entry.first_out);
  const current = sequence.findLast(({ time }) => Date.parse(time) <= player.at);
  const row = (entry, index) => {
    const time = Date.parse(entry.time);
    const offsetS = first && (time - Date.parse(first.time)) / 1000;
    return h(
      "tr",
      { key: index, class: time > player.at && "to-come", "aria-current": entry === current && "time" },
      h("td.tight", h("button.link", { onclick: () => player.moveTo(time) }, clock(time))),
      h("td.number", first && `${offsetS < 0 ? "−" : "+"}${Number(Math.abs(offsetS).toFixed(1))} s`),
      h("td.wide", entry.first_out && h("span.first-out", "First out"), words(entry)),
    );
  };
  keepInView(`${player.key} ${sequence.indexOf(current)}`);
  return panel(
    "sequence",
    "Sequence of events",
    null,
    sequence.length
      ? table(["UTC", "#From first out", "What happened"], sequence.map(row))
      : empty("Nothing happened."),
    !complete && empty("There were more events than can be listed. Review a shorter time."),
  );
}

function words({ kind, subject, words, priority, event }) {
  const label = h("span.note", `${KINDS[kind]} `);
  if (kind === "switch") return [label, h("strong", subject), ` ${words}`];
  if (kind === "plant") return [label, h("strong", words)];
  if (kind === "sign") return [label, withUnits(words)];
  const what = isLoggedAct(event) ? words : [h(priority ? "strong" : "span", heading(subject)), ` ${words}`];
  return [
    priority ? h("span.chip", symbol(priority), " ") : label,
    what,
    event.by && ` by ${event.by} `,
    event.reason && h("q", event.reason),
    event.late && h("span.note", " assessed late"),
  ];
}

/** Within the list alone, and only when the row changes, so that the operator can still scroll it. */
function keepInView(key) {
  if (key === shownKey && document.querySelector(".sequence")) return;
  shownKey = key;
  queueMicrotask(() => {
    const row = document.querySelector(".sequence [aria-current]");
    const list = row?.closest(".scrolling");
    if (!row) return;
    const isHidden =
      row.offsetTop < list.scrollTop || row.offsetTop + row.offsetHeight > list.scrollTop + list.clientHeight;
    if (isHidden) list.scrollTop = row.offsetTop - list.clientHeight / 2;
  });
}
