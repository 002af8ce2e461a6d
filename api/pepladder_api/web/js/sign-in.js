import { keepToken } from "./api.js";
import { card, html } from "./dom.js";
import { field } from "./field.js";

export function signInForm(wasRefused, onSignIn) {
  const secret = html("input", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" });
  const remember = html("input", { type: "checkbox" });
  const tokenField = field("Token", secret, [
    "Whoever runs this server makes one with ",
    html("code", {}, "pepladder token create NAME"),
    ".",
  ]);
  if (wasRefused) tokenField.setError("This token is unknown or revoked.");

  function onsubmit(event) {
    event.preventDefault();
    keepToken(secret.value.trim(), remember.checked);
    onSignIn();
  }

  const form = html(
    "form",
    { class: "stack", onsubmit },
    tokenField.element,
    html("label", { class: "check" }, remember, "Remember it on this computer"),
    html("button", { class: "primary" }, "Sign in"),
  );
  return html("div", { class: "sign-in" }, card("Sign in", null, form));
}
