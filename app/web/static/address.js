// The address is #/view?parameters. A fragment is never sent, so queries stay out of a proxy's log.

export function current() {
  const [, view, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { view: view || "search", parameters: new URLSearchParams(query) };
}

/** Lists repeat their name, and empty values are left out. */
export function queryString(fields) {
  const pairs = Object.entries(fields).flatMap(([name, values]) => [values].flat().map((one) => [name, one]));
  const text = String(new URLSearchParams(pairs.filter(([, value]) => value)));
  return text && `?${text}`;
}

export const addressOf = (view, fields = {}) => `#/${view}${queryString(fields)}`;

/** The present address, with some fields changed. */
export function addressWith(changes) {
  const { view, parameters } = current();
  const fields = Object.fromEntries([...parameters.keys()].map((name) => [name, parameters.getAll(name)]));
  return addressOf(view, { ...fields, ...changes });
}

export const refresh = () => dispatchEvent(new HashChangeEvent("hashchange"));

export function go(view, fields) {
  const address = addressOf(view, fields);
  if (address === location.hash) refresh();
  else location.hash = address;
}
