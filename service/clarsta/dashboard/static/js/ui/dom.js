// Builds elements. A string always becomes a text node: no code of the dashboard parses HTML.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `h("a.small.muted", {href, onclick}, "text", node)`; the attributes may be left out, and so are empty children. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== null && value !== undefined)
      element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(rest));
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Sets an element's children, keeping those that are unchanged, so that an update spares focus and selected text. */
export function fill(element, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((child, index) => {
    const current = element.childNodes[index];
    if (!current) element.append(child);
    else if (!current.isEqualNode(child)) current.replaceWith(child);
  });
  while (element.childNodes.length > wanted.length) element.lastChild.remove();
}

/** Calls `render` only when an argument is another than last time, as some tables are costly to work out. */
export function whenChanged(render) {
  let last = null;
  return (...now) => {
    if (last?.every((argument, index) => argument === now[index])) return;
    last = now;
    render(...now);
  };
}
