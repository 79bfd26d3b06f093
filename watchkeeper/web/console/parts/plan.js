// The module from above, with its motes. In brief, most are dots; in full, each is a label.

import { h } from "../dom.js";
import { installationLink } from "../route.js";
import { clipped, kgPerS } from "../words.js";
import { moveByArrows } from "./arrows.js";
import { QUANTITIES } from "./motes.js";
import { spread } from "./placing.js";
import { believedLeak, valves } from "./situation.js";
import { symbolShape } from "./symbols.js";

const MARGIN = 14;
const LABEL = { width: 78, height: 33 };
const VALVE = { width: 108, height: 33 };
const LEAK_LABEL = { width: 156, height: 42 };
const DOT = { width: 15, height: 15 };
const MAX_LABELS = { brief: 18, full: 200 };

export function plan(view, motes, detail, quantity = QUANTITIES.reading) {
  const { site, data, route } = view;
  const leak = believedLeak(view);
  const leaking = site.plan.find(({ name }) => name === leak?.place);
  const switches = new Map(
    detail === "full" ? [] : valves(view).flatMap((valve) => valve.switches.map((tag) => [tag, valve])),
  );
  const [width, maxHeight] = detail === "full" ? [1340, 680] : [840, 404];
  const ground = projection(site, width, maxHeight);
  const ranked = byInterest(motes, switches);
  const labelled = new Set(ranked.filter(({ interest }) => interest || detail === "full").slice(0, MAX_LABELS[detail]));
  const unplaced = motes.filter((mote) => !mote.position_m).map(({ tag }) => tag);
  const shelf = shelfFor(unplaced.length, width, ground.height);
  const names = site.plan.map((outline) => outlineName(outline, ground.at));
  // In the site file's order whatever their interest, so that a mote keeps its place as readings change.
  const inOrder = [...ranked].sort((one, other) => labelled.has(other) - labelled.has(one) || one.index - other.index);
  const anchors = inOrder.map((mote) => {
    const [x, y] = mote.position_m ? ground.at(mote.position_m) : shelf.at(unplaced.indexOf(mote.tag));
    return { x, y, ...(switches.has(mote.tag) ? VALVE : labelled.has(mote) ? LABEL : DOT) };
  });
  const fixed = [
    ...(leaking ? [{ ...middleOf(leaking, ground.at), ...LEAK_LABEL }] : []),
    ...names.map(({ box }) => box),
  ];
  const places = spread([...fixed, ...anchors], width, shelf.bottom);
  const nameAt = (index) => places[fixed.length - names.length + index];
  const chosen = route.choices.get("tag");
  const entry = motes.some(({ tag }) => tag === chosen) ? chosen : ranked[0].tag;
  const draw = (mote, index) => {
    const [x, y] = places[fixed.length + index];
    const valve = switches.get(mote.tag);
    const choices = { tag: mote.tag, show: route.choices.get("show"), span: route.choices.get("span") };
    const attributes = {
      key: mote.tag,
      class: [
        valve ? valve.isWanted && (data.verdict.priority ?? "supports") : mote.priority,
        mote.weight && "supports",
        mote.trouble && "troubled",
        mote.tag === chosen && "chosen",
      ],
      href: view.moteLink?.(mote.tag) ?? installationLink(data.summary.installation, "sensors", choices),
      tabindex: mote.tag === entry ? 0 : -1,
    };
    const face = valve ? valveFace(mote, valve) : labelled.has(mote) ? label(mote, quantity) : dot(mote);
    return h("a.mote", attributes, h("title", describe(mote)), h("g", { transform: `translate(${x} ${y})` }, face));
  };
  const drawing = h(
    "svg.plan",
    {
      class: detail,
      viewBox: `0 0 ${width} ${shelf.bottom}`,
      role: "group",
      "aria-label": "Plan",
      onkeydown: moveByArrows,
    },
    site.plan.map((outline) => outlineShape(outline, ground.at)),
    leaking && leakShape(leaking, ground.at, leak),
    names.map(({ name }, index) => h("text.outline-name", { x: nameAt(index)[0], y: nameAt(index)[1] }, name)),
    inOrder.map(draw),
    leaking && leakLabel(leak, places[0]),
  );
  return h("div.scrolling", drawing);
}

/** The valves come first, then those that raise the risk, then the broken, then those that watch for the headline alarm. */
function byInterest(motes, switches) {
  const interest = (mote) =>
    16 * switches.has(mote.tag) +
    8 * Boolean(mote.priority) +
    4 * Boolean(mote.weight) +
    2 * (mote.health !== "ok") +
    (mote.watches || !mote.position_m);
  return motes
    .map((mote, index) => ({ ...mote, index, interest: interest(mote) }))
    .sort((one, other) => other.interest - one.interest);
}

function projection(site, width, maxHeight) {
  const points = [
    ...site.plan.flatMap((each) => each.box_m ?? each.line_m),
    ...site.sensors.map((each) => each.position_m),
  ].filter(Boolean);
  if (!points.length) return { height: 0 };
  const [[left, right], [near, far]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis]))),
  );
  const scale = Math.min((width - 2 * MARGIN) / (right - left || 1), (maxHeight - 2 * MARGIN) / (far - near || 1));
  const height = Math.max(3 * LABEL.height, Math.round((far - near) * scale) + 2 * MARGIN);
  const at = ([x, y]) =>
    [width / 2 + (x - (left + right) / 2) * scale, height / 2 - (y - (near + far) / 2) * scale].map(Math.round);
  return { height, at };
}

/** Sensors with no `position_m` stand in rows under the plan. */
function shelfFor(count, width, top) {
  const [across, down] = [LABEL.width + 6, LABEL.height + 6];
  const columns = Math.floor(width / across);
  const at = (index) => [((index % columns) + 0.5) * across, top + (Math.floor(index / columns) + 0.5) * down];
  return { at, bottom: top + Math.ceil(count / columns) * down };
}

function outlineShape({ box_m, line_m }, at) {
  if (line_m) return h("polyline.pipe", { points: line_m.map(at).join(" ") });
  const [[x1, y1], [x2, y2]] = box_m.map(at);
  return h("path.equipment", { d: `M${x1} ${y1}H${x2}V${y2}H${x1}z` });
}

function outlineName({ name, box_m, line_m }, at) {
  const points = (box_m ?? line_m).map(at);
  const width = 6.4 * name.length + 8;
  const [x, y] = line_m ? points.at(-1) : [Math.max(points[0][0], points[1][0]), Math.min(points[0][1], points[1][1])];
  return { name, box: { x: x + (line_m ? 0 : -width / 2 - 2), y: y + 11, width, height: 14 } };
}

/** The whole pipe or room, since the estimate is no finer than that. */
const leakShape = (outline, at, { priority }) =>
  h("g.leaking", { class: priority ?? "attention" }, outlineShape(outline, at));

function leakLabel(leak, [x, y]) {
  const { width, height } = LEAK_LABEL;
  return h(
    "g.leak-label",
    { class: leak.priority ?? "attention", transform: `translate(${x} ${y})` },
    h("rect", { x: 2 - width / 2, y: 2 - height / 2, width: width - 4, height: height - 4, rx: 3 }),
    h("text", { y: -4 }, clipped(`Leak: ${leak.place}`, 22)),
    h("text", { y: 12 }, `about ${kgPerS(leak.rate_kg_s)}`),
  );
}

/** The middle of a box, or of a line's longest stretch. */
function middleOf({ box_m, line_m }, at) {
  const points = (box_m ?? line_m).map(at);
  const length = ([[x1, y1], [x2, y2]]) => Math.hypot(x2 - x1, y2 - y1);
  const [[from, to]] = points
    .slice(1)
    .map((point, index) => [points[index], point])
    .sort((one, other) => length(other) - length(one));
  return { x: (from[0] + to[0]) / 2, y: (from[1] + to[1]) / 2 };
}

/** As on a piping diagram: filled when closed. */
function valveFace({ tag }, { position, isWanted }) {
  const width = VALVE.width - 4;
  const height = VALVE.height - 4;
  const words = isWanted ? "still open" : position;
  return [
    h("rect.face", { x: -width / 2, y: -height / 2, width, height, rx: 3 }),
    h("path.valve", { class: position, d: "M-47-7l20 14v-14l-20 14z" }),
    h("text.tag", { x: 13, y: -3 }, shortTag(tag)),
    h("text.value", { x: 13, y: 10 }, words),
  ];
}

function dot(mote) {
  return [
    h("circle.reach", { r: 9 }),
    mote.trouble ? h("path.face", { d: "M0-7l7 7-7 7-7-7z" }) : h("circle.face", { r: 4 }),
  ];
}

/** Long tags often differ only at the end. */
const shortTag = (tag) => (tag.length > 12 ? `${tag.slice(0, 5)}…${tag.slice(-5)}` : tag);

function label(mote, quantity) {
  const [width, height] = [LABEL.width - 4, LABEL.height - 4];
  const kind = mote.trouble ? "blind" : mote.isBatteryLow && "attention";
  const text = mote.trouble && quantity === QUANTITIES.reading ? mote.trouble : quantity.of(mote);
  return [
    h("rect.face", { x: -width / 2, y: -height / 2, width, height, rx: 3 }),
    h("text.tag", { y: -3 }, shortTag(mote.tag)),
    h(
      "text.value",
      { y: 10, ...(text.length > 12 && { textLength: width - 6, lengthAdjust: "spacingAndGlyphs" }) },
      clipped(text, 17),
    ),
    kind &&
      h(
        "g.symbol",
        { class: kind, transform: `translate(${-width / 2 - 6} ${-height / 2 - 6}) scale(.6)` },
        symbolShape(kind),
      ),
  ];
}

function describe(mote) {
  const quantities = Object.values(QUANTITIES).map(({ name, of }) => `${name} ${of(mote)}`);
  return [mote.tag, mote.description, mote.trouble, ...quantities].filter(Boolean).join("\n");
}
