// Shell lines that are ready to paste. They name the key by its variable, and hold no text that a user wrote.

import { key, serverUrl, sessionPath } from "./api.js";

const quoted = (word) => (/^[\w:/.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function curl(path, options = "") {
  const authorization = key.get() ? '-H "Authorization: Bearer $CLARSTA_KEY" ' : "";
  return `curl ${authorization}${quoted(`${serverUrl()}/${path}`)}${options}`;
}

const json = (body) => ` \\\n  -H 'Content-Type: application/json' \\\n  -d '${body}'`;

export const runLine = () => `clarsta run spec.toml --url ${quoted(serverUrl())} -- ./your-program`;
export const workLine = (id) => `clarsta work ${quoted(id)} --url ${quoted(serverUrl())} -- ./your-program`;
export const createLine = () =>
  curl(
    "v1/sessions",
    json('{"name": "first try", "dimension": 2, "constraints": [{"type": "box", "lower": 0, "upper": 1}]}'),
  );
export const downloadLine = (path, file) => curl(path, ` --fail -o ${file}`);
export const askLine = (id) => curl(`${sessionPath(id)}/next-points?count=1`);
// With placeholders that are not JSON, pasting it unchanged cannot record a made-up value.
export function tellLine(id, isFit, hasOutputs) {
  const outputs = hasOutputs ? ', "outputs": [OUTPUTS]' : "";
  const result = (isFit ? '"predictions": [PREDICTIONS]' : '"value": VALUE') + outputs;
  return curl(`${sessionPath(id)}/evaluations`, json(`{"evaluations": [{"id": ID, ${result}}]}`));
}
