// Builds elements. Strings always become text nodes, so a name can never be read as markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Leaves an unchanged element alone, so that a selection or a tooltip in it survives.
export function show(id, ...children) {
  const element = document.getElementById(id);
  const next = element.cloneNode(false);
  for (const child of children.flat()) next.append(child);
  if (!element.isEqualNode(next)) element.replaceChildren(...next.childNodes);
  return element;
}

// `columns` holds a title and a class for each.
export function table(columns, rows, rowClass = () => "") {
  const line = (tag, cells, name) =>
    html("tr", {class: name}, ...cells.map((cell, k) => html(tag, {class: columns[k][1]}, cell)));
  const body = html("tbody");
  rows.forEach((cells, k) => body.append(line("td", cells, rowClass(k))));
  return html("table", {}, html("thead", {}, line("th", columns.map(([title]) => title), "")), body);
}

// The line under a table that leaves out so many rows.
export function more(count) {
  return count > 0 ? html("p", {class: "empty"}, `and ${whole(count)} more`) : "";
}

export function placeholder(text) {
  return svg("text", {x: "50%", y: "50%", "text-anchor": "middle"}, text);
}

export function whole(value) {
  return Math.round(Number(value)).toLocaleString("en");
}

export function timeText(seconds) {
  if (seconds < 100) return `${seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
  return seconds < 6000 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function significant(value, digits = 4) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  const text = size < 1e-3 || size >= 1e6 ? value.toExponential(digits - 1)
    : size >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
  return text.replace(/^-/, "−");
}
