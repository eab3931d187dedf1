// Builds elements. A string always becomes a text node, so no name is ever read as HTML.

/** h("a", {href, onclick}, "text", [more]). False, null and undefined are left out. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

const isPresent = (value) => value !== false && value !== null && value !== undefined;

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const field = (label, control, kind = "") =>
  h("label", { class: `field ${kind}` }, h("span", {}, label), control);

export const checkbox = (label, input) => h("label", { class: "check" }, input, label);

/** `choices` are [value, label] pairs. */
export function select(choices, chosen, attributes = {}) {
  const options = choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label));
  return h("select", attributes, options);
}

export function form(submit, attributes, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return h("form", { onsubmit, ...attributes }, children);
}

export const card = (title, tools, ...children) =>
  h(
    "section",
    { class: "card", "aria-label": title },
    h("header", {}, h("h2", {}, title), h("div", { class: "tools" }, tools)),
    children,
  );

export const heading = (title, about) =>
  h("div", { class: "heading" }, h("h1", {}, title), about && h("p", {}, about));

export const note = (...children) => h("p", { class: "note" }, children);

/** `figures` are [label, value, remark]. */
export function tiles(figures) {
  const tile = ([label, value, remark]) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, value, remark && h("small", {}, ` ${remark}`)));
  return h("dl", { class: "tiles" }, figures.map(tile));
}

/** Opens a modal dialog, which takes the focus, closes on Escape and gives the focus back. */
export function dialog(title, ...children) {
  const close = button("Close", () => element.close());
  const element = h(
    "dialog",
    { "aria-label": title, onclose: () => element.remove() },
    h("header", {}, h("h2", {}, title), close),
    h("div", { class: "stack" }, children),
  );
  document.body.append(element);
  element.showModal();
  return element;
}
