// Building and updating the page. Text only ever becomes text nodes, never markup.

const SVG = "http://www.w3.org/2000/svg";
const LIVE = ["value", "checked", "selected"]; // attributes that the user's input overrides

export const h = (tag, ...rest) => build((name) => document.createElement(name), tag, rest);
export const svg = (tag, ...rest) => build((name) => document.createElementNS(SVG, name), tag, rest);

// `tag` may carry classes, as in "p.quiet". Attributes, if any, come before the children.
function build(create, tag, rest) {
  const [name, ...classes] = tag.split(".");
  const element = create(name);
  const { class: more, ...attributes } = rest[0]?.constructor === Object ? rest.shift() : {};
  const className = [...classes, more].flat().filter(Boolean).join(" ");
  if (className) element.setAttribute("class", className);
  element.handlers = {};
  for (const [key, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (key.startsWith("on")) element[key] = element.handlers[key] = value;
    else element.setAttribute(key, value === true ? "" : value);
  }
  for (const node of nodes(rest)) element.append(node);
  return element;
}

function nodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

// Changes only what differs, so that focus, selection, scrolling and half-typed text survive.
export function show(parent, ...children) {
  const [old, wanted] = [[...parent.childNodes], nodes(children)];
  const keyed = new Map(old.filter(keyOf).map((node) => [keyOf(node), node]));
  const plain = old.filter((node) => !keyOf(node)).values();
  const kept = wanted.map((node) => patched(keyOf(node) ? keyed.get(keyOf(node)) : plain.next().value, node));
  const staying = new Set(kept);
  for (const node of old) if (!staying.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of kept) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const keyOf = (node) => node.dataset?.key;

function patched(old, wanted) {
  if (old?.nodeName !== wanted.nodeName) return wanted;
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== wanted.data) old.data = wanted.data;
    return old;
  }
  const changed = LIVE.filter((name) => old.getAttribute(name) !== wanted.getAttribute(name));
  const values = changed.map((name) => [name, wanted[name]]);
  for (const { name } of [...old.attributes]) {
    if (!wanted.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value && name !== "open") old.setAttribute(name, value);
  }
  for (const name of Object.keys({ ...old.handlers, ...wanted.handlers })) old[name] = wanted[name];
  old.handlers = wanted.handlers;
  show(old, [...wanted.childNodes]);
  for (const [name, value] of values) if (old.nodeName !== "PROGRESS") old[name] = value;
  return old;
}
