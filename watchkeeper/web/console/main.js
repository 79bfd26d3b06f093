// Asks the monitor for what the present page needs, and draws it in the frame.

import { annunciate } from "./annunciator.js";
import { Refused, get } from "./api.js";
import { h, patch } from "./dom.js";
import * as alarms from "./pages/alarms.js";
import * as fleet from "./pages/fleet.js";
import * as handover from "./pages/handover.js";
import * as history from "./pages/history.js";
import * as incidents from "./pages/incidents.js";
import * as installation from "./pages/installation.js";
import * as monitor from "./pages/monitor.js";
import * as review from "./pages/review.js";
import { signIn } from "./pages/sign-in.js";
import { frame, title } from "./parts/frame.js";
import { isLost, refresh, start } from "./polling.js";
import { currentRoute, installationLink, link } from "./route.js";
import { onAllowed } from "./sound.js";
import { UNACKNOWLEDGED, capital } from "./words.js";

// A page has `draw(view)`, and may have `load(route)`, whose answer is `view.data`.
const PAGES = new Map(
  Object.entries({ fleet, installations: installation, alarms, incidents, review, history, handover, monitor }),
);

const MAX_CALLS = 20;

let known = {};

async function load() {
  const route = currentRoute();
  try {
    const [status, tally, answer] = await Promise.all([
      get("/status"),
      get("/fleet", fleet.query(route)),
      loadPage(route),
    ]);
    // `site` is the design of the installation that is open, and elsewhere any: each lists the alarms of them all.
    const design = answer.data?.summary?.design;
    const isKnown = status.started_at === known.status?.started_at && (design ?? known.site.name) === known.site.name;
    const site = isKnown ? known.site : await get("/site", { design });
    const isWaiting = tally.unacknowledged > 0 || status.alarms.some(({ state }) => UNACKNOWLEDGED.includes(state));
    const waiting = isWaiting ? await get("/alarms", { state: UNACKNOWLEDGED, limit: MAX_CALLS }) : null;
    return () => (known = { route, status, fleet: tally, site, waiting, ...answer });
  } catch (error) {
    if (error.status === 401) return () => (known = { isLocked: true });
    throw error;
  }
}

async function loadPage(route) {
  try {
    return { data: await PAGES.get(route.page)?.load?.(route) };
  } catch (error) {
    // While a fleet has no worker for this installation, the others' alarms must still reach the screen.
    if (error instanceof Refused && [400, 404, 503].includes(error.status)) return { refusal: error.message };
    throw error;
  }
}

function draw() {
  const view = { ...known, isLost: isLost() };
  if (view.route && !PAGES.has(view.route.page)) {
    if (!PAGES.has(currentRoute().page)) location.replace(home(view.fleet));
    view.route = null;
  }
  annunciate(view); // First, so that a fault in drawing a page cannot keep an alarm quiet.
  patch(document.getElementById("app"), frame(view, content(view)));
  document.title = title(view);
  document.body.classList.toggle("lost", view.isLost);
}

function content(view) {
  if (view.isLocked) return signIn();
  if (view.refusal) return h("p.empty", capital(view.refusal));
  return view.route ? PAGES.get(view.route.page).draw(view) : h("p.empty", "Connecting to the monitor…");
}

function home({ matched, installations }) {
  return matched === 1 ? installationLink(installations[0].summary.installation) : link(["fleet"]);
}

addEventListener("hashchange", async ({ oldURL, newURL }) => {
  await refresh();
  if (oldURL.split("?")[0] === newURL.split("?")[0]) return;
  scrollTo(0, 0);
  if (document.activeElement === document.body) document.querySelector("main").focus({ preventScroll: true });
});
start(load, draw);
onAllowed(draw);
