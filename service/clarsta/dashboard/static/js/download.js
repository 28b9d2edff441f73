// Saves an answer of the server's as a file.

import { getLarge } from "./api.js";
import { h } from "./ui/dom.js";

/** The browser streams it to the disk, but can send no key, and tells the page of no refusal. */
export const saveByLink = (address, filename) => h("a", { href: address, download: filename }).click();

export async function saveThroughMemory(path, filename) {
  const address = URL.createObjectURL(await getLarge(path, "blob"));
  saveByLink(address, filename);
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
