// Small controls that several pages use.

import { fill, h } from "./dom.js";

export const card = (title, ...content) => h("section.card.stack", { "aria-label": title }, h("h2", title), content);
export const badge = (tone, label) => h(`span.badge.${tone}`, label);
export const notice = (tone, lead, text) => h(`p.notice.${tone}`, h("strong", lead), " ", text);
export const button = (label, onclick) => h("button", { type: "button", onclick }, label);

/** The first line says what happened, and a traceback gives the cause last, so both stay in view. */
export function errorText(text) {
  const parts = text.trim().match(/^(.*\n?)([^]*)/).slice(1);
  return parts.map((part) => part && h("pre.error-text", part));
}

/** A table's head. A column is its title, or [title, classes]. */
export function tableHead(...columns) {
  const cell = ([title, classes]) => h("th", { scope: "col", class: classes }, title);
  return h(
    "thead",
    h(
      "tr",
      columns.map((column) => cell([column].flat())),
    ),
  );
}

/** One of a few options, as radio buttons. `options` maps each value to its label. */
export function choices(label, options, onChange) {
  const inputs = Object.keys(options).map((value, index) =>
    h("input", { type: "radio", name: label, value, checked: index === 0, onchange: () => onChange(value) }),
  );
  const labels = inputs.map((input) => h("label", input, options[input.value]));
  return {
    element: h("div.choices", { role: "radiogroup", "aria-label": label }, labels),
    get value() {
      return inputs.find((input) => input.checked).value;
    },
    set value(value) {
      for (const input of inputs) input.checked = input.value === value;
    },
  };
}

/** Previous and Next. `onTurn` gets -1 or 1. */
export function pager(label, onTurn) {
  // A disabled button would drop the keyboard's focus on reaching the last page.
  const turner = (text, step) =>
    button(text, ({ currentTarget }) => currentTarget.getAttribute("aria-disabled") === "true" || onTurn(step));
  const [previous, next] = [turner("Previous", -1), turner("Next", 1)];
  const position = h("span.muted.small.number");
  const element = h("nav.spread", { "aria-label": label, hidden: true }, position, h("div.row", previous, next));
  return {
    element,
    update(text, hasPrevious, hasNext) {
      fill(position, text);
      previous.setAttribute("aria-disabled", !hasPrevious);
      next.setAttribute("aria-disabled", !hasNext);
      element.hidden = !hasPrevious && !hasNext;
    },
  };
}

/** A shell command under a title, with a button that copies it. */
export function command(title, text) {
  const block = h("pre", text);
  const copy = h("button", { type: "button", "aria-label": `Copy: ${title}`, "aria-live": "polite" }, "Copy");
  copy.addEventListener("click", async () => {
    copy.textContent = (await copyText(block)) ? "Copied" : "Selected";
    setTimeout(() => (copy.textContent = "Copy"), 1500);
  });
  return h("div.labelled", h("h3", title), h("div.command", block, copy));
}

async function copyText(block) {
  try {
    await navigator.clipboard.writeText(block.textContent);
    return true;
  } catch {
    // Browsers withhold the clipboard from pages on plain HTTP, which is how many labs serve.
    getSelection().selectAllChildren(block);
    return document.execCommand("copy");
  }
}
