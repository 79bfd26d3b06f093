// The Bayesian network, from causes at the top to consequences at the foot, with its posteriors and its evidence.

import { h } from "../dom.js";
import { installationLink } from "../route.js";
import { capital, chance, clipped, factor } from "../words.js";
import { moveByArrows } from "./arrows.js";
import { alongScale } from "./gauge.js";
import { symbolShape } from "./symbols.js";
import { CALM_STATES, SUPPORTING_RATIO } from "./trust.js";

const WIDTH = 96;
const HEIGHT = 54;
const ACROSS = 103;
const DOWN = 78;
const MARGIN = 12;
const LINE_LETTERS = 13;
const DECADES = 7;

/** `posteriors` are those to show: the present ones, or a what-if's, with its `removed` barriers. */
export function network(view, posteriors, removed) {
  const { site, route } = view;
  const corners = new Map(
    site.nodes.map(({ name, place }) => [name, [MARGIN + place[1] * ACROSS, MARGIN + place[0] * DOWN]]),
  );
  const [width, height] = [WIDTH, HEIGHT].map(
    (size, axis) => Math.max(...[...corners.values()].map((at) => at[axis])) + size + MARGIN,
  );
  const chosen = site.nodes.find(({ name }) => name === route.choices.get("node"))?.name;
  const link = (parent, child) => {
    const [[x1, y1], [x2, y2]] = [corners.get(parent), corners.get(child)].map(([x, y]) => [x + WIDTH / 2, y]);
    // A link that skips layers swings out to the gap between two nodes, or it would seem to join those that it passes.
    const side = x1 + (x2 < x1 ? -ACROSS : ACROSS) / 2;
    const top = y1 + HEIGHT;
    const gap = DOWN - HEIGHT;
    const bend = (fromX, fromY, toX) =>
      `C${fromX} ${fromY + gap * 0.7} ${toX} ${fromY + gap * 0.3} ${toX} ${fromY + gap}`;
    const path = y2 - y1 > DOWN ? `${bend(x1, top, side)}V${y2 - gap}${bend(side, y2 - gap, x2)}` : bend(x1, top, x2);
    return h("path.link", { class: [parent, child].includes(chosen) && "chosen", d: `M${x1} ${top}${path}` });
  };
  const node = (design) => {
    const choices = { node: design.name, without: removed };
    const attributes = {
      key: design.name,
      href: view.nodeLink?.(design.name) ?? installationLink(route.installation, "model", choices),
      tabindex: design.name === (chosen ?? site.alarms[0].node) ? 0 : -1,
      class: [design.name === chosen && "chosen", removed.includes(design.name) && "removed"],
    };
    return h("a.node", attributes, face(view, design, posteriors[design.name], corners.get(design.name)));
  };
  const drawing = h(
    "svg.network",
    { viewBox: `0 0 ${width} ${height}`, width, role: "group", "aria-label": "Network", onkeydown: moveByArrows },
    site.nodes.map(({ name, parents }) => parents.map((parent) => link(parent, name))),
    site.nodes.map(node),
  );
  return h("div.scrolling", drawing);
}

/** The state that an alarm or indicator watches; else any that is not the calm one; else the first. */
function shownOutcome(site, { name, states }, posterior) {
  const watched = [...site.alarms, ...site.indicators].find(({ node }) => node === name)?.state;
  const eventful = states.filter((state) => !CALM_STATES.test(state));
  const shown = states.includes(watched)
    ? [watched]
    : eventful.length === states.length - 1 && eventful.length
      ? eventful
      : [states[0]];
  const label = shown.length > 1 ? "any" : /^(yes|true)$/i.test(shown[0]) ? "" : shown[0];
  return { label, probability: posterior && shown.reduce((sum, state) => sum + posterior[state], 0) };
}

function face({ site, data }, design, posterior, [x, y]) {
  const alarms = data.summary.alarms.filter((_, index) => site.alarms[index]?.node === design.name);
  const indicators = data.indicators.filter(({ node }) => node === design.name);
  const ratio = indicators.reduce((product, each) => product * each.likelihood_ratio, 1);
  const isBlind = indicators.some(({ covered }) => !covered) || alarms.some(({ covered }) => !covered);
  const { label, probability } = shownOutcome(
    site,
    design,
    alarms.some((each) => !each.covered && !each.present) ? undefined : posterior,
  );
  const kind = alarms.find(({ active }) => active)?.priority ?? (isBlind && "blind");
  const title = capital(design.title);
  const value = (label && `${clipped(label, 8)}: `) + chance(probability).replace("under 1 in a million", "< 1 in 10⁶");
  return h(
    "g",
    { transform: `translate(${x} ${y})`, class: [kind, probability >= 0.5 && "likely"] },
    h("title", title),
    h("rect.face", {
      width: WIDTH,
      height: HEIGHT,
      rx: site.barriers.some(({ node }) => node === design.name) ? 10 : 2,
    }),
    lines(title).map((line, index) => h("text.name", { x: 6, y: 15 + 12 * index, ...fitted(line) }, line)),
    h("text.value", { x: 6, y: 42, ...fitted(value) }, value),
    h("rect.track", { x: 6, y: 46, width: WIDTH - 12, height: 3 }),
    probability != null &&
      h("rect.share", { x: 6, y: 46, width: (WIDTH - 12) * alongScale(probability, DECADES), height: 3 }),
    indicators.length > 0 && data.verdict.current && evidence(ratio),
    kind && h("g.symbol", { class: kind, transform: "translate(-7 -10) scale(.65)" }, symbolShape(kind)),
  );
}

/** One line, or two that are as even as the words allow. */
function lines(title) {
  const spaces = [...title.matchAll(/ /g)].map(({ index }) => index);
  if (title.length <= LINE_LETTERS || !spaces.length) return [clipped(title, 20)];
  const [middle] = spaces.sort((one, other) => Math.abs(2 * one - title.length) - Math.abs(2 * other - title.length));
  return [title.slice(0, middle), title.slice(middle + 1)].map((line) => clipped(line, 20));
}

const fitted = (text) => text.length > LINE_LETTERS + 1 && { textLength: WIDTH - 12, lengthAdjust: "spacingAndGlyphs" };

function evidence(ratio) {
  const text = factor(ratio).replace("over a million", "10⁶+");
  const width = 12 + 5.6 * text.length;
  return h(
    "g.evidence",
    { class: ratio >= SUPPORTING_RATIO && "supports", transform: `translate(${WIDTH - width + 3} -10)` },
    h("rect", { width, height: 14, rx: 7 }),
    h("text", { x: width / 2, y: 10.5 }, text),
  );
}
