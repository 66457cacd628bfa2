// How agents reach each other, and whom the coordinator has turned away.
import {html, more, show, table, timeText, whole} from "./dom.js";

const MAX_LISTED_LINKS = 200;
const STATES = ["down", "relayed", "direct"];

// Every link that an agent has tried, the worst first. A link to a site that only dials out is
// relayed with no cause, and is no trouble.
export function triedLinks({agents}) {
  const rank = ({state, cause}) => 2 * STATES.indexOf(state) + (cause ? 0 : 1);
  return agents.flatMap(({name, links}) => links.map(({to, state, cause}) =>
    ({from: name, to, cause, state: STATES.find((word) => word.toUpperCase() === state) ?? "down"})))
    .sort((a, b) => rank(a) - rank(b));
}

export function drawLinks(links) {
  const counts = STATES.map((word) => [links.filter(({state}) => state === word).length, word]);
  show("link-counts", counts.filter(([count]) => count > 0)
    .map(([count, word]) => `${whole(count)} ${word}`).join(", "));
  const indirect = links.filter(({state}) => state !== "direct");
  const listed = indirect.slice(0, MAX_LISTED_LINKS);
  const columns = [["From", "text"], ["To", "text"], ["Link", ""], ["Cause", "text long"]];
  const rows = listed.map(({from, to, state, cause}) => [from, to, state, cause]);
  show("links", table(columns, rows, (k) => listed[k].state), more(indirect.length - listed.length))
    .parentElement.hidden = listed.length === 0;
}

export function drawRefusals({refusals}) {
  const columns = [["Name given", "text"], ["Host", ""], ["Times", "number"], ["Last", "number"],
    ["Cause", "text long"]];
  const rows = refusals.map(({name, host, count, seconds_ago: age, cause}) =>
    [name || "unknown", host || "unknown", whole(count), `${timeText(age)} ago`, cause]);
  show("refusals", table(columns, rows)).parentElement.hidden = rows.length === 0;
}
