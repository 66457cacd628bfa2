// The network: agents, links and the tokens' latest hops.
import {placeholder, show, svg, whole} from "./dom.js";
import {layOut} from "./layout.js";

const CENTRE = [280, 200];
const MAX_NAMED_AGENTS = 100;
const MAX_DRAWN_LINKS = 3000;
const MAX_MARKED_LINKS = 400;
const MAX_DRAWN_BRANCHES = 300;
const SHOWN_HOPS = 10;

// Takes a status with links. The plan holds until the members or the topology change.
export function planGraph({agents, links, topology, expected_agents: expected}) {
  const count = links.length > 0 ? agents.length : Math.max(agents.length, expected);
  const {points, round} = layOut(count, links, topology);
  const reach = !round ? [240, 172] : count > 16 ? [145, 145] : [160, 160];
  const places = points.map((point) => point.map((value, k) => CENTRE[k] + reach[k] * value));
  const complete = links.length === 0 && agents.length === count;
  const pairs = links.length <= MAX_DRAWN_LINKS ? links.map(({from, to}) => [from, to]) : [];
  for (let i = 0; complete && count <= 16 && i < count; ++i) {
    for (let j = 0; j < i; ++j) pairs.push([i, j]);
  }
  const note = pairs.length > 0 || count < 2 ? "" : complete ? "every pair is linked"
    : links.length > 0 ? `${whole(links.length)} links, too many to draw` : "";
  return {places, points, round, pairs, note, radius: Math.max(2, Math.min(13, 46 / count ** 0.5))};
}

const pairKey = (i, j) => i < j ? `${i} ${j}` : `${j} ${i}`;

// The pairs with a link that is not direct, each under the worse of its two directions.
function indirectPairs(agents, links) {
  const index = new Map(agents.map(({name}, k) => [name, k]));
  const pairs = new Map();
  for (const link of links) {
    const i = index.get(link.from), j = index.get(link.to);
    if (link.state === "direct" || j === undefined || pairs.has(pairKey(i, j))) continue;
    pairs.set(pairKey(i, j), {...link, i, j});
  }
  return pairs;
}

// Dashes for a relayed link, and dots with a cross for one that is down.
function markLink({from, to, state, cause, i, j}, places) {
  const [x1, y1] = places[i], [x2, y2] = places[j];
  const about = svg("title", {}, `${from} to ${to}: ${state}${cause && `; ${cause}`}`);
  const line = svg("path", {class: `route ${state}`, d: `M${x1},${y1}L${x2},${y2}`}, about);
  // Off the middle, where the diagonals of a complete graph meet.
  return state === "down" ? [line, cross(x1 + 0.4 * (x2 - x1), y1 + 0.4 * (y2 - y1), 4)] : [line];
}

function drawPairs({agents}, {places, pairs, note}, links) {
  const indirect = indirectPairs(agents, links);
  const plain = pairs.filter(([i, j]) => !indirect.has(pairKey(i, j)));
  const marked = [...indirect.values()].slice(0, MAX_MARKED_LINKS);
  const cut = indirect.size > marked.length &&
    `${marked.length} of ${whole(indirect.size)} relayed or down pairs are drawn`;
  return [
    svg("path", {class: "link", d: plain.map(([i, j]) => `M${places[i]}L${places[j]}`).join(""),
      opacity: agents.length > 16 ? 0.6 : 1}),
    // The worst go last, so that they lie on top.
    svg("g", {class: marked.length > 40 ? "dense" : ""},
      ...marked.reverse().flatMap((pair) => markLink(pair, places))),
    svg("text", {x: 0, y: 12}, [note, cut].filter(Boolean).join("; "))];
}

function cross(x, y, r) {
  const d = `M${x - r},${y - r}L${x + r},${y + r}M${x - r},${y + r}L${x + r},${y - r}`;
  return svg("path", {class: "cross", d});
}

// An arrow that bows to its right, so that the two directions of a link stay apart.
function arrow([x1, y1], [x2, y2], radius, opacity) {
  const bow = Math.max(1 / 7, 30 / (Math.hypot(x2 - x1, y2 - y1) || 1));
  const bend = [(x1 + x2) / 2 - bow * (y2 - y1), (y1 + y2) / 2 + bow * (x2 - x1)];
  const away = (x, y, length, turn = 0) => {
    const angle = Math.atan2(bend[1] - y, bend[0] - x) + turn;
    return [x + length * Math.cos(angle), y + length * Math.sin(angle)];
  };
  const tip = away(x2, y2, radius + 3);
  const barbs = [0.5, -0.5].map((turn) => away(...tip, 4 + radius / 2, turn));
  const d = `M${away(x1, y1, radius)}Q${bend} ${tip}M${barbs[0]}L${tip}L${barbs[1]}`;
  return svg("path", {class: "hop", d, opacity});
}

// An arrow for each branch, and a ring for each token at the end of one.
function drawForks(forkers, at, radius) {
  const branches = forkers.flatMap(({name, forked_to: next}) => next.map((to) => [name, to]))
    .filter(([, to]) => at(to)).slice(0, MAX_DRAWN_BRANCHES);
  const inner = new Set(forkers.map(({name}) => name));
  const ends = [...new Set(branches.map(([, to]) => to))].filter((name) => !inner.has(name));
  const opacity = branches.length > 16 ? 0.45 : 1;
  return [...branches.map(([from, to]) => arrow(at(from), at(to), radius, opacity)),
    ...ends.map(at).map(([cx, cy]) => svg("circle", {class: "holder", cx, cy, r: radius + 3}))];
}

// Each agent reports only its last hop, so the newest of those make the path.
function drawHops({agents, state}, {places, radius}) {
  if (state !== "RUNNING") return [];
  const index = new Map(agents.map(({name}, k) => [name, k]));
  const at = (name) => places[index.get(name)];
  const forkers = agents.filter((agent) => agent.forked_to.length > 0);
  // The branches of one fork share a hop, which follows that of the agent where it began.
  const newest = Math.max(...forkers.map((agent) => Number(agent.last_hop)));
  if (forkers.length > 0) {
    return drawForks(forkers.filter((agent) => Number(agent.last_hop) >= newest - 1), at, radius);
  }
  const latest = agents.filter((agent) => index.has(agent.passed_to))
    .sort((a, b) => b.last_hop - a.last_hop).slice(0, SHOWN_HOPS);
  if (latest.length === 0) return [];
  const arrows = latest.map(({name, passed_to: next}, age) =>
    arrow(at(name), at(next), radius, 1 - 0.75 * age / latest.length));
  const [cx, cy] = at(latest[0].passed_to);
  return [...arrows, svg("circle", {class: "holder", cx, cy, r: radius + 3})];
}

function drawNode(agent, [x, y], radius) {
  const state = !agent.reachable ? "unreachable" : agent.relayed ? "reachable by relay" : "reachable";
  const node = svg("circle", {class: agent.reachable ? "node" : "node down", cx: x, cy: y, r: radius},
    svg("title", {}, `${agent.name}: ${state}`));
  if (!agent.reachable) return [node, cross(x, y, radius / 2)];
  return agent.relayed ? [node, svg("circle", {class: "hollow", cx: x, cy: y, r: radius / 2})] : [node];
}

function drawName(agent, k, {places, points, round, radius}) {
  const crowded = places.length > 16;
  const [x, y] = places[k], [across, down] = points[k];
  const gap = radius + (crowded ? 4 : 8);
  let place = {x, y: y + gap + 4, "text-anchor": "middle"};
  if (round && crowded) {
    const left = across < 0;
    const degrees = Math.atan2(down, across) * 180 / Math.PI + (left ? 180 : 0);
    place = {x: left ? x - gap : x + gap, y, "text-anchor": left ? "end" : "start",
      transform: `rotate(${degrees} ${x} ${y})`};
  } else if (round && places.length > 1) {
    place = {x: x + gap * across, y: y + (gap + 5) * down,
      "text-anchor": Math.abs(across) < 0.1 ? "middle" : across < 0 ? "end" : "start"};
  }
  const letters = [...agent.name], most = crowded ? 9 : 14;
  // Numbered names differ at their ends.
  const short = letters.length <= most ? agent.name
    : `${letters.slice(0, most - 4).join("")}…${letters.slice(-3).join("")}`;
  const name = `name${crowded ? " small" : ""}${agent.reachable ? "" : " down"}`;
  return svg("text", {...place, class: name}, short);
}

// `links` are those of triedLinks.
export function drawGraph(status, plan, links) {
  const {agents} = status;
  if (agents.length === 0) return show("graph", placeholder("No agent has registered yet."));
  const named = (agent) => agents.length <= MAX_NAMED_AGENTS || !agent.reachable;
  return show("graph",
    drawPairs(status, plan, links),
    plan.places.slice(agents.length).map(([cx, cy]) =>
      svg("circle", {class: "vacant", cx, cy, r: plan.radius}, svg("title", {}, "not registered"))),
    drawHops(status, plan),
    agents.flatMap((agent, k) => drawNode(agent, plan.places[k], plan.radius)),
    agents.flatMap((agent, k) => named(agent) ? [drawName(agent, k, plan)] : []));
}
