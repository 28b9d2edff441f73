// The loop in JavaScript (Node 18 or later), with no library. Needs `clarsta serve`.
// The problem: place a depot as near as possible to four towns, but within 1 km of the motorway exit.
const url = process.env.CLARSTA_URL ?? "http://127.0.0.1:8000";
const headers = { "Content-Type": "application/json" };
if (process.env.CLARSTA_KEY) headers.Authorization = `Bearer ${process.env.CLARSTA_KEY}`;

async function call(path, body) {
  const request = body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers };
  const response = await fetch(`${url}/v1/sessions${path}`, request);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

const towns = [[0, 0], [4, 0], [0, 3], [4, 3]];
const totalDistance = ([x, y]) => towns.reduce((sum, town) => sum + Math.hypot(x - town[0], y - town[1]), 0);

const { id } = await call("", {
  name: "depot",
  dimension: 2,
  constraints: [{ type: "ball", center: [6, 1.5], radius: 1 }],
  parameters: { seed: 1 },
});

let next = await call(`/${id}/next-points`);
while (next.status === "running") {
  const evaluations = next.points.map((point) => ({ id: point.id, value: totalDistance(point.x) }));
  ({ next } = await call(`/${id}/evaluations?next=true`, { evaluations }));
}
console.log(JSON.stringify((await call(`/${id}`)).best));
