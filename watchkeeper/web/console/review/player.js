// The moment under review: moving it, and fetching the installation as it was then.

import { describeFailure, get, installationPath } from "../api.js";
import { redraw } from "../polling.js";
import { currentRoute, remember } from "../route.js";
import { iso } from "../words.js";

export const REVIEW_TIMEOUT_MS = 200_000; // The monitor gives up on a review sooner.
const SPEEDS = [1, 10];
const TICK_MS = 250;

let player = null;

/** The one for this review. It starts at the address's `at`, and follows it if a link changes it. */
export function playerOf(installation, query, review) {
  const key = JSON.stringify([installation, query, review.since, review.until]);
  if (player?.key !== key) {
    player?.pause();
    player = new Player(key, installation, query, review);
  }
  player.follow(currentRoute().choices.get("at"));
  return player;
}

class Player {
  speeds = SPEEDS;
  speed = 0;
  frame = null;
  error = null;
  #path;
  #query;
  #timer = null;
  #isFetching = false;
  #address;

  constructor(key, installation, query, review) {
    this.key = key;
    this.#path = `${installationPath(installation)}/review/frame`;
    this.#query = query;
    this.since = Date.parse(review.since);
    this.until = Date.parse(review.until);
    this.stepMs = 1000 * review.step_s;
  }

  follow(address) {
    if (address !== this.#address) this.#go(Date.parse(address) || this.since);
  }

  moveTo(time) {
    this.pause();
    this.#go(time);
    redraw();
  }

  play(speed) {
    this.pause();
    if (this.at >= this.until) this.#go(this.since);
    this.speed = speed;
    const from = this.at;
    const began = performance.now();
    this.#timer = setInterval(() => {
      if (currentRoute().page !== "review") return this.pause();
      const steps = Math.floor(((performance.now() - began) * speed) / 1000);
      this.#go(from + steps * this.stepMs);
      if (this.at >= this.until) this.pause();
    }, TICK_MS);
    redraw();
  }

  pause() {
    clearInterval(this.#timer);
    this.speed = 0;
  }

  #go(time) {
    const at = Math.min(this.until, Math.max(this.since, Math.ceil(time / this.stepMs) * this.stepMs));
    const hasMoved = at !== this.at;
    this.at = at;
    this.#address = iso(at);
    if (currentRoute().page === "review") remember({ at: this.#address });
    if (hasMoved || this.error) this.#fetch();
  }

  /** One question at a time, and then the newest: dragging the slider must not queue hundreds. */
  async #fetch() {
    if (this.#isFetching) return;
    this.#isFetching = true;
    const asked = this.at;
    try {
      this.frame = { ...(await get(this.#path, { ...this.#query, at: iso(asked) }, REVIEW_TIMEOUT_MS)), asked };
      this.error = null;
    } catch (error) {
      this.frame = null;
      this.error = describeFailure(error);
    }
    this.#isFetching = false;
    if (asked !== this.at) this.#fetch();
    redraw();
  }
}
