// Keeps the page current, and knows when it is not.
//
// There are two guards. This module declares the monitor lost when its newest answer is old. In case this module
// itself stops, a CSS animation covers the page a little later; it needs no script, and each answer rewinds it.

const EVERY_MS = 1000;
const LOST_AFTER_MS = 5000;

let round = 0;
let timer = null;
let dueAt = Infinity; // When to ask next. Never, while a question is out.
let askedAt = Date.now(); // When the newest answer was asked for: a slow answer is as old as its question.
let failures = 0;
let work = null;

export const silenceMs = () => Math.abs(Date.now() - askedAt);
export const isLost = () => failures >= 2 || silenceMs() > LOST_AFTER_MS;
export const redraw = () => work.draw();

/** `load()` asks the monitor, and gives a function that puts the answer to use; `draw()` shows what is known. */
export function start(load, draw) {
  work = { load, draw };
  setInterval(() => isLost() && draw(), EVERY_MS / 2);
  document.addEventListener("visibilitychange", refresh);
  keepPaceWhileHidden();
  refresh();
}

function keepPaceWhileHidden() {
  const address = "console/ticker.js";
  const policy = window.trustedTypes?.createPolicy("ticker", { createScriptURL: () => address });
  new Worker(policy?.createScriptURL("") ?? address).onmessage = () => {
    if (!document.hidden) return;
    if (performance.now() >= dueAt) refresh();
    if (isLost()) work.draw();
  };
  // A browser does not freeze a hidden tab that holds a lock.
  navigator.locks?.request("watching", { mode: "shared" }, () => new Promise(() => {}));
}

/** Asks now. An earlier question that is still out will be ignored, so that answers never arrive out of order. */
export async function refresh() {
  clearTimeout(timer);
  dueAt = Infinity;
  const mine = ++round;
  const began = Date.now();
  const use = await work.load().catch(() => null);
  if (mine !== round) return;
  timer = setTimeout(refresh, EVERY_MS);
  dueAt = performance.now() + EVERY_MS;
  failures = use ? 0 : failures + 1;
  if (use) {
    use();
    askedAt = began;
  }
  work.draw();
  // Last, so that a fault in drawing also lets the cover fall.
  if (use) for (const fall of document.getElementById("dead-man").getAnimations()) fall.currentTime = silenceMs();
}
