#include "sim/graph/drawing.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "absl/strings/str_format.h"
#include "base/text.h"
#include "sim/methods/network.h"
#include "sim/report/plot.h"
#include "solver/random.h"

namespace walkman::sim {
namespace {

using Spot = std::complex<double>;

constexpr int kPage = 640;
constexpr int kPageMargin = 56;

struct Spring {
  int a, b;
  double length;
};

// One for each pair of agents, as long as the shortest way between them, ignoring direction.
std::vector<Spring> Springs(const solver::Graph& graph) {
  solver::Graph both(graph.size());
  for (int from = 0; from < graph.size(); ++from) {
    for (int k = 0; k < graph.Degree(from); ++k) both.AddEdge(from, graph.Neighbor(from, k).to);
  }
  std::vector<Spring> springs;
  for (int source = 0; source < graph.size(); ++source) {
    std::vector<int> hops(graph.size(), -1);
    std::vector<int> order = {source};
    hops[source] = 0;
    for (int next = 0; next < std::ssize(order) && std::ssize(order) < graph.size(); ++next) {
      for (int k = 0; k < both.Degree(order[next]); ++k) {
        const int to = both.Neighbor(order[next], k).to;
        if (hops[to] >= 0) continue;
        hops[to] = hops[order[next]] + 1;
        order.push_back(to);
        if (to > source) springs.push_back({source, to, static_cast<double>(hops[to])});
      }
    }
  }
  return springs;
}

// Stress minimisation by stochastic descent: relaxes one spring at a time, ever more gently.
void Relax(std::vector<Spring> springs, std::vector<Spot>& spots) {
  constexpr int kRounds = 60;
  const double longest = std::ranges::max(springs, {}, &Spring::length).length;
  solver::Random random(1);
  for (int round = 0; round < kRounds; ++round) {
    const double rate =
        longest * longest * std::pow(0.01 / (longest * longest), round / (kRounds - 1.0));
    for (int k = static_cast<int>(springs.size()); k > 1; --k) {
      std::swap(springs[k - 1], springs[random.Below(k)]);
    }
    for (const auto& [a, b, length] : springs) {
      const Spot apart = spots[a] - spots[b];
      const double distance = std::max(std::sqrt(std::norm(apart)), 1e-9);
      const Spot move = apart * (std::min(rate / (length * length), 1.0) * (1 - length / distance));
      spots[a] -= 0.5 * move;
      spots[b] += 0.5 * move;
    }
  }
}

std::vector<Spot> LayOut(const solver::Graph& graph) {
  std::vector<Spot> spots;
  spots.reserve(graph.size());
  for (int agent = 0; agent < graph.size(); ++agent) {
    spots.push_back(std::polar(1.0, 2 * std::numbers::pi * agent / graph.size()));
  }
  if (CountArcs(graph) < int64_t{graph.size()} * (graph.size() - 1)) Relax(Springs(graph), spots);

  const auto [left, right] = std::ranges::minmax(spots, {}, [](Spot s) { return s.real(); });
  const auto [top, bottom] = std::ranges::minmax(spots, {}, [](Spot s) { return s.imag(); });
  const Spot low(left.real(), top.imag());
  const Spot extent = Spot(right.real(), bottom.imag()) - low;
  const double zoom = (kPage - 2 * kPageMargin) / std::max({extent.real(), extent.imag(), 1e-9});
  for (Spot& spot : spots) spot = (spot - low - 0.5 * extent) * zoom + 0.5 * Spot(kPage, kPage);
  return spots;
}

std::string At(Spot spot) { return absl::StrFormat("%.1f %.1f", spot.real(), spot.imag()); }

std::string DrawLinks(const solver::Graph& graph, const std::vector<Spot>& spots, double radius) {
  std::string lines;
  std::string heads;
  for (int from = 0; from < graph.size(); ++from) {
    for (int k = 0; k < graph.Degree(from); ++k) {
      const int to = graph.Neighbor(from, k).to;
      const bool one_way = !graph.HasArc(to, from);
      if (one_way || from < to) absl::StrAppend(&lines, "M", At(spots[from]), "L", At(spots[to]));
      if (!one_way) continue;
      const Spot back = std::polar(1.0, std::arg(spots[from] - spots[to]));
      const Spot tip = spots[to] + radius * back;
      absl::StrAppend(&heads, "M", At(tip), "L", At(tip + back * Spot(10, 3.5)), "L",
                      At(tip + back * Spot(10, -3.5)), "Z");
    }
  }
  const double width = std::clamp(12 / std::sqrt(CountArcs(graph)), 0.03, 1.2);
  return absl::StrFormat(
      "<path d='%s' fill='none' stroke='#6b7785' stroke-width='%.2f'/>\n"
      "<path d='%s' fill='#6b7785'/>\n",
      lines, width, heads);
}

}  // namespace

absl::StatusOr<std::string> DrawGraph(const solver::Graph& graph,
                                      const std::vector<std::string>& names) {
  if (graph.size() > kMaxDrawnAgents) {
    return BadInput("a drawing takes at most ", kMaxDrawnAgents, " agents");
  }
  const std::vector<Spot> spots = LayOut(graph);
  const double radius = std::clamp(45 / std::sqrt(graph.size()), 2.0, 8.0);
  std::string svg = OpenSvg(kPage, kPage, absl::StrCat("A network of ", graph.size(), " agents"));
  svg += DrawLinks(graph, spots, radius);
  for (int agent = 0; agent < graph.size(); ++agent) {
    const std::string name = HtmlText(Printable(names[agent]));
    const Spot spot = spots[agent];
    absl::StrAppendFormat(
        &svg, "<circle cx='%.1f' cy='%.1f' r='%.1f' fill='#0072b2'><title>%s</title></circle>\n",
        spot.real(), spot.imag(), radius, name);
    if (graph.size() > 30) continue;
    absl::StrAppendFormat(&svg,
                          "<text x='%.1f' y='%.1f' text-anchor='middle' stroke='white' "
                          "stroke-width='3' paint-order='stroke'>%s</text>\n",
                          spot.real(), spot.imag() - radius - 5, name);
  }
  return svg + "</svg>\n";
}

}  // namespace walkman::sim
