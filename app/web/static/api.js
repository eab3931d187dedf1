// Every request goes through here. Paths are relative, so the page also works under a proxy's prefix.

import { queryString } from "./address.js";
import { askForToken, authorization } from "./token.js";

const UNREACHABLE = "The server does not answer. Check that genodb serve is running, and try again.";

export class RequestError extends Error {
  constructor(status, text) {
    const problem = parsed(text);
    super(problem.detail ?? `The server answered with status ${status}. Its log may have the cause.`);
    this.status = status;
    this.problem = problem;
  }
}

export const pathOf = (kind, name) => `${kind}/${encodeURIComponent(name)}`;

/** The response, once it is known to be no error. */
export async function request(method, path, { query = {}, body, range, signal } = {}) {
  const response = await authorized(async (token) => {
    const headers = range ? { ...token, Range: `bytes=${range.join("-")}` } : token;
    try {
      const options = {
        method,
        headers,
        signal,
        body: body instanceof Blob ? body : body && JSON.stringify(body),
      };
      return await fetch(`v1/${path}${queryString(query)}`, options);
    } catch (error) {
      throw signal?.aborted ? error : new Error(UNREACHABLE);
    }
  });
  if (!response.ok) throw new RequestError(response.status, await response.text());
  return response;
}

export const get = async (path, query, signal) => (await request("GET", path, { query, signal })).json();

export const post = async (path, body, signal) => (await request("POST", path, { body, signal })).json();

export const postFile = async (path, query, source, signal) =>
  (await request("POST", path, { query, body: new Blob([source]), signal })).json();

/** The rows of a streamed table. After `most` of them it is `cut`, and the server stops. */
export async function streamed(path, body, most, signal) {
  const response = await request("POST", path, { body, signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const rows = [];
  for (let rest = ""; rows.length <= most;) {
    const { value, done } = await reader.read().catch((error) => {
      throw signal?.aborted ? error : new Error("The answer broke off. The server's log may have the cause.");
    });
    if (done) break;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines) rows.push(JSON.parse(line));
  }
  await reader.cancel();
  return { rows: rows.slice(0, most), cut: rows.length > most, warnings: warningsOf(response) };
}

export const warningsOf = (response) => JSON.parse(response.headers.get("Genodb-Warnings") ?? "[]");

/** All items of a paged list. */
export async function every(kind, signal) {
  let [items, cursor] = [[], null];
  do {
    const page = await get(kind, { limit: 10_000, cursor }, signal);
    [items, cursor] = [items.concat(page[kind]), page.next];
  } while (cursor);
  return items;
}

/** Remembers replies by key, and forgets failures, so that "Try again" asks again. */
export function remembered(ask) {
  const replies = new Map();
  return (key) => {
    if (!replies.has(key)) {
      replies.set(key, ask(key));
      replies.get(key).catch(() => replies.delete(key));
    }
    return replies.get(key);
  };
}

/** Sends files, and tells `progress` the shares that are sent and stored. Fetch cannot tell the first. */
export async function upload(method, path, query, body, progress) {
  const send = (headers) =>
    new Promise((resolve, reject) => {
      const call = new XMLHttpRequest();
      call.open(method, `v1/${path}${queryString(query)}`);
      for (const [name, value] of Object.entries(headers)) call.setRequestHeader(name, value);
      call.setRequestHeader("Prefer", "respond-async");
      call.upload.onprogress = ({ loaded, total }) => progress(total ? loaded / total : 1);
      call.onload = () => resolve(call);
      call.onerror = () => reject(new Error(UNREACHABLE));
      call.send(body);
    });
  const { status, responseText } = await authorized(send);
  if (status >= 400) throw new RequestError(status, responseText);
  return status === 202 ? resultOf(JSON.parse(responseText), progress) : JSON.parse(responseText);
}

async function resultOf(job, progress) {
  for (let pause = 30; job.state === "running"; pause = Math.min(1.5 * pause, 1000)) {
    progress(1, job.done / job.total);
    await new Promise((resolve) => setTimeout(resolve, pause));
    job = await get(pathOf("jobs", job.id));
  }
  if (job.error) throw new RequestError(job.error.status, JSON.stringify(job.error));
  return job.result;
}

async function authorized(send) {
  for (;;) {
    const headers = authorization();
    const reply = await send(headers);
    if (reply.status !== 401 || !(await askForToken(headers))) return reply;
  }
}

function parsed(text) {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {}; // A proxy's error page.
  }
}
