// Asks for a token, where the site file declares some.

import { hasToken, useToken } from "../api.js";
import { h } from "../dom.js";
import { field } from "../parts/dialog.js";
import { refresh } from "../polling.js";

export function signIn() {
  const onsubmit = (event) => {
    event.preventDefault();
    useToken(new FormData(event.target).get("token").trim());
    event.target.reset();
    refresh();
  };
  const input = { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autofocus: true };
  return h(
    "form.panel.sign-in",
    { onsubmit },
    h("h1", "Sign in"),
    h("p.note", "This screen shows no alarms until you do."),
    field("Token", h("input", { ...input, autocomplete: "current-password" })),
    h("p.failed", { role: "alert" }, hasToken() && "The monitor does not know that token."),
    h("button.primary", "Sign in"),
  );
}
