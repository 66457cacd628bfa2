// The ended job's estimates, with their intervals.
import {html, show, significant, svg, table, whole} from "./dom.js";

// Columns have units of their own, so each interval has its own scale; they share only zero.
function whisker({estimate, lower, upper}) {
  const reach = Math.max(Math.abs(lower), Math.abs(upper)) || 1;
  const x = (value) => 65 + 60 * value / reach;
  return svg("svg", {class: "whisker", viewBox: "0 0 130 20", "aria-hidden": true},
    svg("path", {class: "zero", d: "M65,0V20"}),
    svg("path", {class: "interval", d: `M${x(lower)},10H${x(upper)}`}),
    svg("circle", {class: "point", cx: x(estimate), cy: 10, r: 3.5}));
}

function cellsOf(coefficient) {
  const {name, label, estimate, lower, upper, aliased, infinite} = coefficient;
  const known = lower !== undefined;
  return [label ?? name, aliased ? "aliased" : infinite ? "infinite" : significant(Number(estimate)),
    known ? `${significant(Number(lower), 3)} to ${significant(Number(upper), 3)}` : "",
    known ? whisker(coefficient) : ""];
}

// `data` is null until the job has ended.
export function drawCoefficients(data) {
  if (!data?.terms) {
    show("fitted");
    show("notes");
    const why = !data ? "They appear when a job ends."
      : data.result.state === "CONVERGED" ? 'A description has none; "walkman result" prints its table.'
      : "The job ended without an estimate.";
    show("coefficients", html("p", {class: "empty"}, why));
    return;
  }
  const {coefficients, notes, rows, rows_dropped: dropped, state} = data.result;
  show("fitted", `${whole(rows)} rows`, Number(dropped) ? `, ${whole(dropped)} left out` : "",
    state === "CONVERGED" ? "" : html("b", {class: "warning"}, " · not converged"));
  const width = coefficients.some(({lower}) => lower !== undefined) ? 4 : 2;
  const columns = [["Term", "text"], ["Estimate", "number"], ["95% interval", "number"],
    ["Against 0, own scale", "middle"]];
  show("coefficients",
    table(columns.slice(0, width), coefficients.map((entry) => cellsOf(entry).slice(0, width))));
  const cut = data.terms > coefficients.length
    ? [`The first ${coefficients.length} of ${whole(data.terms)}; "walkman result" has them all.`]
    : [];
  show("notes", [...cut, ...notes].map((note) => html("p", {}, note)));
}
