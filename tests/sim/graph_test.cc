#include <cmath>
#include <numbers>

#include "fixtures.h"
#include "gmock/gmock.h"
#include "sim/graph/drawing.h"
#include "sim/graph/graph_figures.h"
#include "sim/graph/graph_report.h"

namespace walkman::sim {
namespace {

GraphFigures FiguresOf(const solver::Graph& graph, solver::Walk walk = solver::Walk::kUniform) {
  return MeasureGraph(graph, walk, 1).value();
}

TEST(GraphFigures, CompleteGraphIsTheCouponCollector) {
  const GraphFigures figures = FiguresOf(Family("complete", 5));
  EXPECT_EQ(figures.arcs, 20);
  EXPECT_NEAR(figures.second_eigenvalue, 0.25, 1e-12);
  EXPECT_EQ(figures.mixing_bound, 4);  // ⌈ln(√2 / 0.1) / 0.75⌉
  EXPECT_NEAR(figures.cover_time.value_or(0), 4 * (1 + 1 / 2.0 + 1 / 3.0 + 1 / 4.0), 0.4);
  EXPECT_EQ(figures.sweep_hops, 4);
  EXPECT_NEAR(figures.table[0].value, 5 * std::pow(std::log(5), 3) / (0.75 * 0.75), 1e-9);
  EXPECT_NEAR(figures.table[1].value, 20 / std::sqrt(0.75), 1e-9);
}

TEST(GraphFigures, OnlyAnEvenRingIsPeriodic) {
  const GraphFigures odd = FiguresOf(Family("ring", 9));
  EXPECT_FALSE(odd.periodic);
  EXPECT_NEAR(odd.second_eigenvalue, std::cos(std::numbers::pi / 9), 1e-12);
  EXPECT_NEAR(odd.cover_time.value_or(0), 9 * 8 / 2.0, 2);
  const GraphFigures even = FiguresOf(Family("ring", 10));
  EXPECT_TRUE(even.periodic);
  EXPECT_EQ(even.second_eigenvalue, 1);
  EXPECT_NEAR(even.gap, (1 - std::cos(2 * std::numbers::pi / 10)) / 2, 1e-12);
}

TEST(GraphFigures, TheHubOfAStarGetsHalfTheVisitsUnlessTheWalkEvensThemOut) {
  const GraphFigures uniform = FiguresOf(Family("star", 6));
  EXPECT_DOUBLE_EQ(uniform.stationary[0], 0.5);
  const GraphFigures metropolis = FiguresOf(Family("star", 6), solver::Walk::kMetropolis);
  EXPECT_DOUBLE_EQ(metropolis.stationary[0], 1 / 6.0);
  EXPECT_FALSE(metropolis.periodic);
  EXPECT_NEAR(metropolis.second_eigenvalue, 0.8, 1e-12);
}

TEST(GraphFigures, FollowOneWayArcs) {
  // 0 → 1, then 1 → 0 or 2, then 2 → 0. The other eigenvalues are (−1 ± i)/2.
  solver::Graph graph = OneWayRing(3);
  graph.AddArc(1, 0);
  const GraphFigures figures = FiguresOf(graph);
  EXPECT_TRUE(figures.directed);
  EXPECT_TRUE(figures.stationary.isApprox(Eigen::Vector3d(0.4, 0.4, 0.2)));
  EXPECT_NEAR(figures.second_eigenvalue, std::sqrt(0.5), 1e-12);
  EXPECT_NEAR(figures.sigma, std::sqrt((4 + std::sqrt(7)) / 6), 1e-12);
  EXPECT_FALSE(figures.mixing_bound.has_value());
  EXPECT_TRUE(FiguresOf(OneWayRing(3)).periodic);
}

TEST(GraphFigures, RefuseWhatWouldTakeMinutes) {
  EXPECT_THAT(MessageOf(MeasureGraph(Family("complete", 2001), solver::Walk::kUniform, 1).status()),
              testing::HasSubstr("2000 agents"));
  EXPECT_FALSE(MeasureGraph(OneWayRing(501), solver::Walk::kUniform, 1).ok());
  EXPECT_FALSE(DrawGraph(Family("ring", 501), Names(501)).ok());
}

TEST(GraphReport, NamesStayText) {
  const std::vector<std::string> names = {"<script>", "a\"b", "c"};
  const std::string svg = DrawGraph(OneWayRing(3), names).value();
  EXPECT_THAT(svg, testing::HasSubstr("&lt;script&gt;"));
  EXPECT_THAT(svg, testing::Not(testing::ContainsRegex("<script|nan")));
  EXPECT_THAT(GraphJson(FiguresOf(OneWayRing(3)), names), testing::HasSubstr("\"a\\u0022b\""));
}

}  // namespace
}  // namespace walkman::sim
