// A question in a modal dialog.

import { fill, h } from "./dom.js";
import { button } from "./widgets.js";

/** Closes once `onConfirm` succeeds. If it throws, the dialog stays open with the reason and with what was typed. */
export function openDialog({ title, content, confirmLabel, onConfirm }) {
  const refusal = h("p.refusal", { role: "alert" });
  let busy = false;

  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    try {
      await onConfirm();
      dialog.close();
    } catch (error) {
      fill(refusal, error.message);
    }
    busy = false;
  }

  const buttons = h(
    "div.row",
    button("Cancel", () => dialog.close()),
    h("button.primary", confirmLabel),
  );
  const form = h("form.stack", { onsubmit }, h("h2", title), content, refusal, buttons);
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  // Inside the page, so that leaving the page takes the question away too.
  document.getElementById("page").append(dialog);
  dialog.showModal();
}
