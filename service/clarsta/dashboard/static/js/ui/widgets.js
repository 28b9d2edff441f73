// Small controls that several pages use.

import { fill, h } from "./dom.js";

const TYPING_PAUSE_MS = 200;
let groups = 0;

export const badge = (tone, label) => h(`span.badge.${tone}`, label);
export const notice = (tone, lead, text) => h(`p.notice.${tone}`, h("strong", lead), " ", text);
export const button = (label, onclick) => h("button", { type: "button", onclick }, label);

/** A part of a page. `about` stands beside its title, and `controls` at the other end of that line. */
export function card({ title, about, controls }, ...content) {
  const heading = h("div.heading", h("h2", title), about && h("div.small.muted", about));
  const top = h("div.spread", heading, controls && h("div.row", controls));
  return h("section.card.stack", { "aria-label": title }, top, content);
}

export function retitle(card, title) {
  card.setAttribute("aria-label", title);
  fill(card.querySelector("h2"), title);
}

export const foldedCard = (title, ...content) =>
  h("details.card", { "aria-label": title }, h("summary", h("h2", title)), h("div.stack.tight", content));

/** A handler of input that calls `act` once the typing has paused. */
export function afterTyping(act) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(act, TYPING_PAUSE_MS);
  };
}

/** The first line says what happened, and a traceback gives the cause last, so both stay in view. */
export function errorText(text) {
  const parts = text
    .trim()
    .match(/^(.*\n?)([^]*)/)
    .slice(1);
  return parts.map((part) => part && h("pre.error-text", part));
}

/**
 * One of a few options, as radio buttons. `options` maps each value to its label.
 * `suggest` sets the value unless one has been chosen, by the user or by setting `value`. `reset` forgets that choice.
 */
export function choices(label, options, onChange) {
  const name = `choices-${groups++}`;
  let isChosen = false;

  function onchange({ target }) {
    isChosen = true;
    onChange(target.value);
  }

  const inputs = Object.keys(options).map((value, index) =>
    h("input", { type: "radio", name, value, checked: index === 0, onchange }),
  );
  const check = (value) => inputs.forEach((input) => (input.checked = input.value === value));
  const labels = inputs.map((input) => h("label", input, options[input.value]));
  return {
    element: h("div.choices", { role: "radiogroup", "aria-label": label }, labels),
    get value() {
      return inputs.find((input) => input.checked).value;
    },
    set value(value) {
      isChosen = true;
      check(value);
    },
    suggest: (value) => isChosen || check(value),
    reset: () => (isChosen = false),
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
