// Asks the coordinator for its status every second, and draws it.
import {drawAgents} from "./agents.js";
import {drawCoefficients} from "./coefficients.js";
import {drawCurve} from "./curve.js";
import {html, show, significant, timeText, whole} from "./dom.js";
import {drawGraph, planGraph} from "./graph.js";
import {drawLinks, drawRefusals, triedLinks} from "./links.js";

const GAP_MS = 1000;
const PATIENCE_MS = 20000;

async function ask(name) {
  // A relative address would inherit any USER:PASSWORD@ of the page's, which fetch refuses.
  const url = new URL(`data/${name}`, location.origin + location.pathname);
  const reply = await fetch(url, {signal: AbortSignal.timeout(PATIENCE_MS)});
  if (reply.status === 401) throw new Error("it refuses the login; reload the page");
  if (!reply.ok) throw new Error(`HTTP ${reply.status}`);
  return reply.json();
}

function bytesText(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return power ? `${significant(bytes / 1000 ** power, 3)} ${"kMGT"[power - 1]}B` : `${bytes} B`;
}

function drawSummary(status) {
  const {agents, state, optimality, progress} = status;
  const started = Number(status.job) > 0, running = state === "RUNNING";
  document.title = `${state} · Walkman`;
  show("job", started ? `Job ${status.job} · ${status.model}` : "No job has been submitted");
  show("state", state).className = state;
  const notice = [status.message, status.warning && `Warning from the coordinator: ${status.warning}`]
    .filter(Boolean).join(". ");
  show("message", notice).hidden = !notice;
  show("topology", status.topology);
  const figure = (title, value, detail) =>
    html("div", {}, html("dt", {}, title), html("dd", {}, value, html("small", {}, detail)));
  const up = agents.filter((agent) => agent.reachable).length;
  const error = Number(optimality);
  const rate = running ? status.hops_per_second : status.seconds && status.hops / status.seconds;
  show("figures",
    figure("Progress", started ? `${Math.floor(100 * progress)}%` : "–",
      html("progress", {value: progress})),
    figure("Relative error", error > 0 ? error.toExponential(1) : "–",
      !started ? "" : status.tol > 0 ? `tolerance ${status.tol.toExponential()}` : "no tolerance"),
    figure("Hops", whole(status.hops), [
      Number(status.depth) < Number(status.hops) && `${whole(status.depth)} deep`,
      Number(status.relayed_hops) > 0 && `${whole(status.relayed_hops)} relayed`,
      rate && `${whole(rate)} a second`].filter(Boolean).join(", ")),
    figure("Sent", bytesText(Number(status.bytes)),
      status.tokens > 1 ? `${whole(status.tokens)} tokens at once` : "in tokens"),
    figure("Time", timeText(status.seconds), running && status.phase ? `phase: ${status.phase}` : ""),
    figure("Agents reachable", `${up} of ${status.expected_agents}`, `${agents.length} registered`));
}

// Links and results can be large, so they are fetched only when these change.
const graphKey = (status) =>
  JSON.stringify([status.topology, status.expected_agents, status.agents.map(({name}) => name)]);
const resultKey = ({job, state}) => `${job} ${state}`;
let drawn = {};

async function refresh() {
  let status = await ask("status");
  if (drawn.graph !== graphKey(status)) {
    status = await ask("graph");
    drawn = {...drawn, graph: graphKey(status), plan: planGraph(status)};
  }
  if (drawn.result !== resultKey(status)) {
    const ended = !["IDLE", "WAITING", "RUNNING"].includes(status.state);
    const data = ended ? await ask("result") : null;
    drawCoefficients(data?.result.job === status.job ? data : null);
    drawn.result = resultKey(status);
  }
  drawSummary(status);
  const links = triedLinks(status);
  drawGraph(status, drawn.plan, links);
  drawLinks(links);
  drawRefusals(status);
  drawCurve(status);
  drawAgents(status);
}

async function follow() {
  try {
    await refresh();
    show("offline").hidden = true;
  } catch (error) {
    drawn = {};  // The coordinator may come back with other settings.
    show("offline", `The coordinator does not answer (${error.message}), so what follows is out `,
      "of date. A running walk goes on without it.").hidden = false;
  }
  setTimeout(follow, GAP_MS);
}

follow();
