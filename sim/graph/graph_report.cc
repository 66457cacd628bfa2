#include "sim/graph/graph_report.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/tabulate.h"
#include "base/text.h"
#include "sim/report/format.h"

namespace walkman::sim {
namespace {

// Longer lists are left to the JSON.
constexpr size_t kMaxListedAgents = 20;

std::string JsonNumber(std::optional<double> value) {
  return value ? ShortestText(*value) : "null";
}

Rows FigureRows(const GraphFigures& figures) {
  const auto arcs = static_cast<double>(figures.arcs);
  const auto agents = static_cast<double>(figures.degrees.size());
  const auto [least, most] = std::ranges::minmax(figures.degrees);
  const std::string lazy = figures.periodic ? " (lazy)" : "";
  return {
      {"agents, n", Amount(agents)},
      {"arcs, m", Amount(arcs) + (figures.directed ? ", directed" : ", two an edge")},
      {"degree", absl::StrFormat("%d to %d, mean %.1f", least, most, arcs / agents)},
      {"stationary distribution", absl::StrFormat("%.3g to %.3g", figures.stationary.minCoeff(),
                                                  figures.stationary.maxCoeff())},
      {"second eigenvalue", absl::StrFormat("%.6g", figures.second_eigenvalue)},
      {"gap" + lazy, absl::StrFormat("%.6g", figures.gap)},
      {"sigma" + lazy, absl::StrFormat("%.6g", figures.sigma)},
      {"mixing-time bound" + lazy, figures.mixing_bound ? Amount(*figures.mixing_bound) + " steps"
                                                        : "none: it needs a sigma below 1"},
      {"cover time", figures.cover_time ? "about " + Amount(*figures.cover_time) + " steps"
                                        : "too long to simulate"},
      {"one sweep", Amount(figures.sweep_hops) + " hops"},
  };
}

}  // namespace

std::string GraphText(const GraphFigures& figures, const std::vector<std::string>& names) {
  std::string text = Tabulate(FigureRows(figures), "ll") + "\n";
  if (figures.periodic) {
    text += WrapNote(
        "This chain is periodic, so it never mixes and the paper's proofs do not cover it. The "
        "figures marked lazy, and Table I, are of the chain that stays put half the time.");
  }
  text += WrapNote(
      "The cover time and the sweep are simulated means. Jobs use the sweep walk by default, which "
      "needs no mixing; the other figures are of the chain that --walk names.");
  if (names.size() <= kMaxListedAgents) {
    Rows rows = {{"agent", "degree", "stationary"}};
    for (int agent = 0; agent < std::ssize(names); ++agent) {
      rows.push_back({Printable(names[agent]), absl::StrCat(figures.degrees[agent]),
                      absl::StrFormat("%.4f", figures.stationary[agent])});
    }
    text += "\n" + Tabulate(rows, "lrr");
  }
  if (figures.table.empty()) return text;
  Rows rows = {{"Table I", "communications / ln(1/error)", "here"}};
  for (const auto& [method, formula, value] : figures.table) {
    rows.push_back({method, formula, Amount(value)});
  }
  return text + "\n" + Tabulate(rows, "llr") + "\n" +
         WrapNote(
             "Table I gives upper bounds without their constants, for symmetric chains. It shows "
             "growth, not which method sends less here; `walkman simulate` measures that.");
}

std::string GraphJson(const GraphFigures& figures, const std::vector<std::string>& names) {
  const auto append_text = [](std::string* out, const std::string& name) {
    *out += JsonString(name);
  };
  const auto append_number = [](std::string* out, double value) { *out += ShortestText(value); };
  const auto append_row = [](std::string* out, const Complexity& row) {
    absl::StrAppend(out, JsonString(row.method), ": ", ShortestText(row.value));
  };
  const std::pair<const char*, std::string> fields[] = {
      {"format_version", "1"},
      {"agents", absl::StrCat(names.size())},
      {"arcs", absl::StrCat(figures.arcs)},
      {"directed", figures.directed ? "true" : "false"},
      {"names", "[" + absl::StrJoin(names, ", ", append_text) + "]"},
      {"degrees", "[" + absl::StrJoin(figures.degrees, ", ") + "]"},
      {"stationary", "[" +
                         absl::StrJoin(figures.stationary.begin(), figures.stationary.end(), ", ",
                                       append_number) +
                         "]"},
      {"second_eigenvalue", JsonNumber(figures.second_eigenvalue)},
      {"periodic", figures.periodic ? "true" : "false"},
      {"gap", JsonNumber(figures.gap)},
      {"sigma", JsonNumber(figures.sigma)},
      {"mixing_bound", JsonNumber(figures.mixing_bound)},
      {"cover_time", JsonNumber(figures.cover_time)},
      {"sweep_hops", JsonNumber(figures.sweep_hops)},
      {"table_one", "{" + absl::StrJoin(figures.table, ", ", append_row) + "}"},
  };
  return "{\n \"" + absl::StrJoin(fields, ",\n \"", absl::PairFormatter("\": ")) + "\n}\n";
}

}  // namespace walkman::sim
