// A value over time. Across, everything is placed in per cent, so the chart fits any width with its text unstretched.

import { h } from "../dom.js";
import { redraw } from "../polling.js";
import { clock, dateAndClock, iso } from "../words.js";
import { segments } from "./controls.js";
import { symbolShape } from "./symbols.js";

const SPANS_S = { "15m": 900, "1h": 3600, "6h": 21600, "24h": 86400, "7d": 604800 };
const TICK_STEPS_S = [10, 60, 180, 600, 3600, 14400, 86400, 604800, 2_592_000, 31_536_000];
const LABEL_HEIGHT = 13;
const NARROWEST_LABELLED = 15; // Per cent. A narrower band would show only its label's first letters.

let pointerAt = null; // From 0 to 1 across the chart. Charts on one page share it, as they do their time axis.

/** The stretch of time that the operator has chosen, ending at an installation's newest step. */
export function timeWindow({ route, status, data }) {
  const name = Object.hasOwn(SPANS_S, route.choices.get("span")) ? route.choices.get("span") : "15m";
  const until = Date.parse(data.summary.time ?? status.pipeline.time);
  const options = Object.keys(SPANS_S).map((span) => [span, span.replace(/m$/, "min").replace(/\d+/, "$& ")]);
  return {
    name,
    until,
    since: until - 1000 * SPANS_S[name],
    query: { since: iso(until - 1000 * SPANS_S[name]), until: iso(until) },
    maxAgeMs: Math.max(2000, SPANS_S[name]),
    buttons: segments("Time span", "span", options, name),
  };
}

/**
 * `points` are [ms, value or null]; each value stands until the next. `scale.along(value)` is from 0 to 1.
 * `levels` are {value, label}, `bands` {since, until, label}, and `marks` {time, kind, hollow, label}.
 * In a stack of charts, `cursor` is a time to mark, `onpick` hears of one that is chosen, and only the last `hasAxis`.
 */
export function chart({
  label,
  window,
  height,
  scale,
  points,
  levels = [],
  bands = [],
  marks = [],
  cursor,
  onpick,
  hasAxis = true,
}) {
  const across = (time) => Math.min(100, Math.max(0, (100 * (time - window.since)) / (window.until - window.since)));
  const x = (time) => `${across(time).toFixed(2)}%`;
  const y = (value) => Math.round(10 * height * (1 - scale.along(value))) / 10;
  const rule = (kind, value) => h(`line.${kind}`, { x2: "100%", y1: y(value), y2: y(value) });
  const point = (event) => {
    const box = event.currentTarget.getBoundingClientRect();
    pointerAt = event.type === "pointerleave" ? null : Math.min(1, Math.max(0, (event.clientX - box.left) / box.width));
    if (onpick && event.buttons && pointerAt !== null) onpick(window.since + pointerAt * (window.until - window.since));
    else redraw();
  };
  const drawing = h(
    "svg",
    { height, role: "img", "aria-label": label, onpointermove: point, onpointerdown: point, onpointerleave: point },
    h("rect.plot", { width: "100%", height }),
    scale.ticks.map(([value, text]) => [rule("grid", value), h("text.y", { x: -8, y: y(value) }, text)]),
    timeTicks(window).map(([time, text]) => [
      h("line.grid", { x1: x(time), x2: x(time), y2: height }),
      hasAxis && h("text.x", { x: x(time), y: height + 16 }, text),
    ]),
    levelLabels(levels, y).map(({ value, label, at }) => [
      rule("level", value),
      h("text.level", { x: "100%", dx: 8, y: at }, label),
    ]),
    h(
      "svg",
      { viewBox: `0 0 100 ${height}`, preserveAspectRatio: "none", height },
      h("path.trace", { d: trace(points, across, y) }),
    ),
    bands.map(({ since, until, label }) =>
      h(
        "svg.band",
        { x: x(since), width: `${across(until) - across(since)}%`, height },
        h("rect.veil", { width: "100%", height }),
        h("rect.tint", { width: "100%", height }),
        h("title", label),
        across(until) - across(since) >= NARROWEST_LABELLED && h("text", { x: 6, y: height - 8 }, label),
      ),
    ),
    marks.map(({ time, kind, hollow, label }) =>
      h(
        "svg",
        { x: x(time) },
        h("line.mark", { y1: -5, y2: height }),
        h(
          "g.symbol",
          { class: [kind, hollow && "hollow"], transform: "translate(-8 -21) scale(.67)" },
          h("title", label),
          symbolShape(kind),
        ),
      ),
    ),
    cursor != null && h("line.cursor", { x1: x(cursor), x2: x(cursor), y2: height }),
    pointerAt !== null && readout(window, points, scale, height),
  );
  return h("div.chart", { class: [levels.length > 0 && "with-levels", !hasAxis && "no-axis"] }, drawing);
}

function trace(points, across, y) {
  let isDrawing = false;
  const step = ([time, value]) => {
    const at = across(time).toFixed(2);
    const wasDrawing = isDrawing;
    isDrawing = value !== null;
    if (wasDrawing) return `H${at}${isDrawing ? `V${y(value)}` : ""}`;
    return isDrawing ? `M${at} ${y(value)}h0` : "";
  };
  return points.map(step).join("");
}

function timeTicks({ since, until }) {
  const step = 1000 * TICK_STEPS_S.find((seconds) => (until - since) / seconds <= 7000);
  const first = Math.ceil(since / step) * step;
  const times = Array.from({ length: Math.floor((until - first) / step) + 1 }, (_, index) => first + index * step);
  return times.map((time) => [
    time,
    step < 86_400_000 ? clock(time).slice(0, step < 60_000 ? 8 : 5) : iso(time).slice(5, 10),
  ]);
}

/** Levels that lie close together on the scale get their labels one under another. */
function levelLabels(levels, y) {
  let free = 0;
  const place = (level) => {
    const at = Math.max(y(level.value), free);
    free = at + LABEL_HEIGHT;
    return { ...level, at };
  };
  return [...levels].sort((one, other) => other.value - one.value).map(place);
}

export const valueAt = (points, time) => points.findLast(([at]) => at <= time)?.[1];

function readout({ since, until }, points, scale, height) {
  const time = since + pointerAt * (until - since);
  const value = valueAt(points, time);
  const x = `${100 * pointerAt}%`;
  const isLeft = pointerAt > 0.5;
  const text = `${dateAndClock(time)}: ${value == null ? "unknown" : scale.describe(value)}`;
  const place = { x, dx: isLeft ? -8 : 8, y: height / 2, "text-anchor": isLeft ? "end" : "start" };
  return h("g.readout", h("line", { x1: x, x2: x, y2: height }), h("text", place, text));
}

/** A series from the API, carried on to the live value. */
export function withPresent(series, window, value) {
  const past = series.map(([time, each]) => [Date.parse(time), each]).filter(([time]) => time < window.until);
  return [...past, [window.until, value]];
}
