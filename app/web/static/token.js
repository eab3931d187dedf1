// The access token lives in sessionStorage, and so ends with the tab. It never enters an address.

import { dialog, field, form, h } from "./dom.js";

const KEY = "genodb-token";
let asking = null;

export function authorization() {
  const token = sessionStorage.getItem(KEY);
  return token ? { Authorization: `Bearer ${token}` } : {};
}

/** True once there is another token than the one in `refused`. Requests that fail together ask once. */
export async function askForToken(refused) {
  if (authorization().Authorization !== refused.Authorization) return true;
  asking ??= ask(Boolean(refused.Authorization)).finally(() => (asking = null));
  return asking;
}

/** Asks for another token, where the present one may not do something. */
export function offerToken() {
  return askForToken(authorization());
}

function ask(again) {
  // A header holds only visible ASCII, and a stored token with anything else would fail every request.
  const input = h("input", { type: "password", required: true, autofocus: true, pattern: "\\s*[!-~]+\\s*" });
  const submit = () => {
    sessionStorage.setItem(KEY, input.value.trim());
    box.close("given");
  };
  const box = dialog(
    "Access token",
    again && h("p", { class: "alert", role: "alert" }, "The server refused the last token."),
    h("p", {}, "Whoever runs this server can give you a token. It is kept until you close this tab."),
    form(
      submit,
      { class: "row" },
      field("Token", input, "grow"),
      h("button", { class: "primary" }, "Continue"),
    ),
  );
  box.classList.add("token");
  return new Promise((resolve) => box.addEventListener("close", () => resolve(box.returnValue === "given")));
}
