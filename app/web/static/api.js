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
export async function request(method, path, { query = {}, body, signal } = {}) {
  const response = await authorized(async (headers) => {
    try {
      const options = { method, headers, signal, body: body && JSON.stringify(body) };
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

/** Sends files. Unlike fetch, XMLHttpRequest tells what share of them has gone. */
export async function upload(method, path, query, body, progress) {
  const send = (headers) =>
    new Promise((resolve, reject) => {
      const call = new XMLHttpRequest();
      call.open(method, `v1/${path}${queryString(query)}`);
      for (const [name, value] of Object.entries(headers)) call.setRequestHeader(name, value);
      call.upload.onprogress = ({ loaded, total }) => progress(total ? loaded / total : 1);
      call.onload = () => resolve(call);
      call.onerror = () => reject(new Error(UNREACHABLE));
      call.send(body);
    });
  const { status, responseText } = await authorized(send);
  if (status >= 400) throw new RequestError(status, responseText);
  return JSON.parse(responseText);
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
