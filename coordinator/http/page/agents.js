// The table of agents, with trouble first.
import {html, more, show, table, timeText, whole} from "./dom.js";

const MAX_LISTED_AGENTS = 500;
const WARNED_DAYS = 30;

function daysLeft(days) {
  if (days === undefined) return "unknown";
  const count = Math.floor(Math.abs(days));
  const span = count < 1 ? "under a day" : count < 2 ? "1 day" : `${whole(count)} days`;
  return html("span", {class: days <= WARNED_DAYS ? "warning" : ""},
    days < 0 ? `expired ${span} ago` : `${span} left`);
}

function addressText({address, relayed}) {
  if (address.startsWith("relay/")) return "dials out only";
  return relayed ? `${address} (relayed)` : address;
}

function stateText({reachable, step}) {
  if (!reachable) return "unreachable";
  if (!step) return "up";
  return `${step.name}, ${step.done > 0 ? `${Math.floor(100 * step.done)}%` : timeText(step.seconds)}`;
}

function cellsOf(agent) {
  const {name, warning, visits, last_contact: contact, certificate_days_left: days} = agent;
  return [name, addressText(agent),
    html("span", {}, stateText(agent), html("div", {class: "warning"}, warning)),
    whole(visits), contact < 0 ? "never" : `${timeText(contact)} ago`, daysLeft(days)];
}

export function drawAgents({agents, removed, certificate_days_left: days}) {
  show("members",
    days === undefined ? "" : html("p", {}, "The coordinator's certificate: ", daysLeft(days)),
    removed.length === 0 ? "" : html("p", {}, `Removed, and not yet told: ${removed.join(", ")}`));
  if (agents.length === 0) return show("agents", html("p", {class: "empty"}, "None yet."));
  const trouble = (agent) => !agent.reachable ? 2
    : agent.warning || agent.certificate_days_left <= WARNED_DAYS ? 1 : 0;
  const listed = [...agents].sort((a, b) => trouble(b) - trouble(a)).slice(0, MAX_LISTED_AGENTS);
  const columns = [["Name", "text"], ["Address", "text"], ["State", "text"], ["Visits", "number"],
    ["Last contact", "number"]];
  if (agents.some((agent) => "certificate_days_left" in agent)) columns.push(["Certificate", "text"]);
  const rows = listed.map((agent) => cellsOf(agent).slice(0, columns.length));
  return show("agents", table(columns, rows, (k) => listed[k].reachable ? "" : "down"),
    more(agents.length - listed.length));
}
