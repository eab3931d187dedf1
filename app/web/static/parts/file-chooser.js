// A button that takes one file of queries or primers.

import { button, h } from "../dom.js";

/** A file that is dropped on `target` is taken too. */
export function fileChooser(label, take, target) {
  const input = h("input", { type: "file", hidden: true });
  input.onchange = () => input.files.length && take(input.files[0]);
  target.addEventListener("drop", ({ dataTransfer: { files } }) => files.length && take(files[0]));
  return [button(label, () => input.click(), { id: "choose" }), input];
}
