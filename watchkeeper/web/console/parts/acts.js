// The buttons for an operator's acts, and carrying one out.

import { Refused, describeFailure, get, installationPath, post } from "../api.js";
import { h } from "../dom.js";
import { redraw, refresh } from "../polling.js";
import { askAllAgain } from "../slow.js";
import { capital, heading, plural } from "../words.js";
import { ACTS, text } from "./act-forms.js";
import { ask, field, toast } from "./dialog.js";

const TYPED = { duration_s: Number, count: Number, passed: (answer) => answer === "true" };

export const operatorName = () => localStorage.getItem("operator");
const nameField = () => field("Your name", text("by", 100, { required: true, value: operatorName() ?? "" }));
const rememberName = (name) => localStorage.setItem("operator", name.trim());
const signer = ({ caller }) => caller.name ?? operatorName();
export const mayAct = ({ status }) => status.caller.role === "operator";

export function changeName() {
  const submit = ({ by }) => {
    rememberName(by);
    redraw();
  };
  ask({ title: "Who is on watch?", explanation: "Recorded with each act.", fields: nameField(), verb: "Save", submit });
}

/**
 * `subject` is the installation, and the alarm, tag, barrier or node. `title` names that in the dialog, and `label`
 * replaces the button's words. A viewer gets no button.
 */
export function actButton(view, name, subject, { title, label } = {}) {
  if (!mayAct(view)) return null;
  const { verb, fields } = ACTS[name];
  const own = title ?? subject.tag ?? (subject.alarm && heading(subject.alarm));
  const what = own ? `${own} on ${subject.installation}` : subject.installation;
  const onclick = ({ target, detail: clicks }) => {
    // By a double click's second half, another alarm's button may have moved under the pointer.
    if (clicks < 2) begin(name, subject, what, signer(view.status), target.closest("[tabindex]")).catch(reportFailure);
  };
  const attributes = { key: name, class: name === "acknowledge" && "primary", disabled: view.isLost, onclick };
  return h("button", attributes, label ?? verb, fields && "…");
}

async function begin(name, subject, what, by, container) {
  const { action = name, verb, done, explanation, fields = [], preview } = ACTS[name];
  const submit = async (answers) => {
    const typed = Object.entries(answers).map(([key, answer]) => [key, TYPED[key]?.(answer) ?? answer]);
    await post("/acts", { action, ...subject, by, ...Object.fromEntries(typed) });
    finish(answers, `${what} ${done}.`, container);
  };
  if (by && !fields.length) return submit({});
  const cost = preview && (await get(`${installationPath(subject.installation)}/preview`, preview(subject)));
  const all = [cost && costOf(cost), fields, !by && nameField()];
  ask({ title: `${verb}: ${what}`, explanation, fields: all, verb, submit });
}

function costOf({ words, coverage }) {
  const blinds = coverage.some(({ now, supposed }) => now && !supposed);
  return h(
    "section.cost",
    { class: blinds && "blind" },
    h("h3", "What this costs"),
    h(
      "ul.because",
      words.map((line) => h("li", line)),
    ),
  );
}

function finish(answers, words, container) {
  if (answers.by) rememberName(answers.by);
  toast(words);
  askAllAgain();
  // The button that had the focus is often gone now.
  refresh().then(() => document.activeElement === document.body && container.focus({ preventScroll: true }));
}

/** For those of `alarms` that wait. The dialog lists them, so one that comes meanwhile is not acknowledged unseen. */
export function acknowledgeSeveralButton(view, alarms) {
  const waiting = alarms.filter(({ state }) => state.endsWith("unacknowledged"));
  if (!mayAct(view) || waiting.length < 2) return null;
  const onclick = ({ target }) => {
    const by = signer(view.status);
    const container = target.closest("[tabindex]");
    const tick = ({ installation, alarm }, index) =>
      h("label", h("input", { type: "checkbox", name: index, checked: true }), `${heading(alarm)} on ${installation}`);
    const submit = async (answers) => {
      const chosen = waiting.filter((_, index) => answers[index]);
      if (!chosen.length) throw new Refused(400, "tick at least one alarm");
      const names = chosen.map(({ installation, alarm }) => ({ installation, alarm }));
      const { refused } = await post("/acknowledgements", { alarms: names, by: by ?? answers.by });
      const failures = refused.slice(0, 3).map(({ error }) => ` Not done: ${error}.`);
      finish(
        answers,
        `${plural(chosen.length - refused.length, "alarm")} acknowledged.${failures.join("")}`,
        container,
      );
    };
    const fields = [h("div.ticks", waiting.map(tick)), !by && nameField()];
    ask({ title: "Acknowledge these alarms", fields, verb: "Acknowledge", submit });
  };
  return h("button", { disabled: view.isLost, onclick }, `Acknowledge these ${waiting.length}…`);
}

export function reportFailure(error) {
  const outcome = error instanceof Refused ? "Not done" : "Perhaps not done";
  toast(`${outcome}. ${capital(describeFailure(error))}.`);
}
