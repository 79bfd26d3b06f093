// Whether this screen can call the operator, a way to test that, and a way to silence it.

import { isSounding, notificationState, notify, silence } from "../annunciator.js";
import { h } from "../dom.js";
import { redraw } from "../polling.js";
import { allow, isAllowed, playEach } from "../sound.js";
import { toast } from "./dialog.js";

const NOTIFICATIONS = {
  granted: "A test notification has been sent.",
  default: "Notifications have not been allowed yet.",
  denied: "The browser blocks notifications from this page; allow them in its site settings.",
  unavailable: "This browser gives no notifications here; they need HTTPS or localhost.",
};

export function soundButtons() {
  const hush = () => {
    silence();
    redraw();
  };
  return h(
    "div.sound",
    isSounding() && isAllowed() && h("button.urgent", { key: "silence", onclick: hush }, "Silence"),
    h(
      "button",
      { key: "test", class: !isAllowed() && "urgent", onclick: test },
      isAllowed() ? "Test sound" : "Sound is blocked: turn on",
      isAllowed() && notificationState() !== "granted" && h("small", "no notifications"),
    ),
  );
}

async function test() {
  await allow();
  playEach();
  if (notificationState() === "default") await Notification.requestPermission();
  notify({ key: "test", title: "Watchkeeper test", body: "Nothing is wrong. Alarms will appear like this." });
  toast(
    `You should hear high, medium and low priority, and then a lost monitor. ${NOTIFICATIONS[notificationState()]}`,
  );
  redraw();
}
