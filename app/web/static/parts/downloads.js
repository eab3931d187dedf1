// Downloads are fetched, since a link cannot carry a token. A stream that breaks off saves nothing.

import { request } from "../api.js";
import { button, fill, h } from "../dom.js";
import { bytes } from "../format.js";
import { attempt } from "./states.js";

export function save(blob, filename) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `open(signal)` gives a stream of bytes. Progress and failures show in `outlet`. */
export function downloadButton(label, filename, outlet, open) {
  async function download() {
    const stop = new AbortController();
    const status = h("span", {}, `Preparing ${filename}…`);
    const line = h(
      "p",
      { class: "transfer" },
      status,
      button("Cancel", () => stop.abort()),
    );
    let size = 0;
    const transform = (chunk, output) => {
      status.textContent = `Downloading ${filename}: ${bytes((size += chunk.length))}`;
      output.enqueue(chunk);
    };
    fill(outlet, line);
    try {
      const stream = (await open(stop.signal)).pipeThrough(new TransformStream({ transform }));
      const blob = await new Response(stream).blob().catch(() => {
        stop.signal.throwIfAborted();
        throw new Error(
          "The download broke off, so nothing was saved. Try again, or use the genodb command.",
        );
      });
      save(blob, filename);
    } finally {
      line.remove();
    }
  }
  const attributes = { class: "download", "aria-label": `Download ${label}` };
  return button(label, () => attempt(outlet, download), attributes);
}

/** Whatever a route streams. Ask for tables as CSV, in which a spreadsheet keeps text as text. */
export function tableDownload(label, filename, outlet, path, fields, method = "POST") {
  const given = method === "GET" ? { query: fields } : { body: fields };
  const open = async (signal) => (await request(method, path, { ...given, signal })).body;
  return downloadButton(label, filename, outlet, open);
}

/** Turns a stream of JSON Lines into one of whatever text `convert` makes of each. */
export function convertLines(stream, convert) {
  let rest = "";
  const transform = (text, output) => {
    const lines = (rest + text).split("\n");
    rest = lines.pop();
    output.enqueue(lines.map((line) => convert(JSON.parse(line))).join(""));
  };
  return stream
    .pipeThrough(new TextDecoderStream())
    .pipeThrough(new TransformStream({ transform }))
    .pipeThrough(new TextEncoderStream());
}
