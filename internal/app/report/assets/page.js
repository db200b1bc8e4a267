// What the blocks of a page share. Text reaches the document only as text nodes and attributes, never as markup.

const encodedLists = document.querySelectorAll('script[type="application/json"]');
const parsedLists = [[]];
// list returns one of the page's long arrays by its number. That of number 0 is empty.
const list = (number) => (parsedLists[number] ??= expanded(JSON.parse(encodedLists[number - 1].textContent)));
const expanded = (stored) => stored.texts ? stored.at.map((k) => stored.texts[k]) : stored;

// fill sets the attributes and the "on" handlers of an element, and appends the children that are not false.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const button = (text, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, text);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const indices = (count) => Array.from({ length: count }, (_, i) => i);
const pixel = (value) => Math.round(value * 10) / 10;
const shortened = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);
const grouped = (value) => value.toLocaleString("en-US");
// letterWidth is that of a digit in a drawing, in pixels, and so about that of any letter.
const letterWidth = 7.2;

// digits writes a number to so many significant digits, and with all of its whole ones.
function digits(value, count) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(2);
  return (value + 0).toLocaleString("en-US", size >= 10 ** count ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: count });
}

// The selection is one place, such as "bus 69", or "". Each block that shows places follows it.
const followers = [];
function select(place, origin) {
  for (const follow of followers) follow(place, origin);
}
// The maps and the tables of the page, as each offers itself to the others.
const maps = [], tables = [];

// tooltip returns a function that shows lines beside a point of a drawing's frame, or hides them if there are none.
function tooltip(frame) {
  const box = frame.appendChild(html("div", { class: "tip", role: "status", hidden: "" }));
  return (lines, x, y) => {
    box.hidden = !lines;
    if (!lines) return;
    box.replaceChildren(...lines.filter(Boolean).map((line) => html("div", {}, line)));
    const gap = 14, left = x + gap + box.offsetWidth < frame.clientWidth ? x + gap : x - gap - box.offsetWidth;
    box.style.left = Math.max(left, 0) + "px";
    box.style.top = clamp(y - gap - box.offsetHeight, 0, frame.clientHeight) + "px";
  };
}
