#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "cli/output/report/canvas.h"
#include "cli/output/report/plots.h"
#include "cli/output/tables.h"
#include "model/result/labels.h"

namespace walkman::cli {
namespace {

constexpr size_t kMostLines = 100;
constexpr int kMostSitePlots = 12;
constexpr size_t kLongestLabel = 44;
constexpr double kLetterWidth = 7.6;
constexpr double kLineHeight = 22;
constexpr double kPlotWidth = 340;

// A summary of the lines above it is a diamond, and an estimate given for comparison is hollow.
enum class ForestMark { kEstimate, kSummary, kComparison };

struct ForestLine {
  std::string label;
  const v1::Coefficient* coefficient;  // Null if there is only the remark.
  std::string remark = {};
  ForestMark mark = ForestMark::kEstimate;
};

ForestLine LineFor(const std::string& label, const v1::Coefficient& c, bool ratio) {
  if (c.aliased() || c.infinite())
    return {label, nullptr, c.aliased() ? "not estimable" : "no finite estimate"};
  std::string remark = ShownValue(c, c.estimate(), ratio);
  if (c.has_lower())
    absl::StrAppend(&remark, " (", ShownValue(c, c.lower(), ratio), " to ",
                    ShownValue(c, c.upper(), ratio), ")");
  return {label, &c, remark};
}

// Every estimate and no effect are in range. An interval far wider than the rest is cut off.
std::pair<double, double> RangeOf(const std::vector<ForestLine>& lines) {
  std::pair<double, double> range = {0, 0};
  std::vector<double> widths;
  for (const ForestLine& line : lines) {
    if (line.coefficient == nullptr) continue;
    range = {std::min(range.first, line.coefficient->estimate()),
             std::max(range.second, line.coefficient->estimate())};
    widths.push_back(line.coefficient->upper() - line.coefficient->lower());
  }
  std::ranges::sort(widths);
  const double reach = std::max(range.second - range.first, 2 * widths[widths.size() / 2]);
  const auto [low, high] = range;
  for (const ForestLine& line : lines) {
    if (line.coefficient == nullptr || !line.coefficient->has_lower()) continue;
    range = {std::min(range.first, std::max(line.coefficient->lower(), low - reach)),
             std::max(range.second, std::min(line.coefficient->upper(), high + reach))};
  }
  return range;
}

std::string DrawForest(std::vector<ForestLine> lines, const std::string& ratio,
                       const std::string& caption) {
  if (std::ranges::none_of(lines,
                           [](const ForestLine& line) { return line.coefficient != nullptr; }))
    return "";
  size_t label_length = 0;
  size_t remark_length = 0;
  for (ForestLine& line : lines) {
    line.label = Printable(line.label);
    if (line.label.size() > kLongestLabel)
      line.label = Shortened(line.label, kLongestLabel - 3) + "...";
    label_length = std::max(label_length, line.label.size());
    remark_length = std::max(remark_length, line.remark.size());
  }
  const double left = 24 + kLetterWidth * static_cast<double>(label_length);
  const double bottom = kLineHeight * static_cast<double>(lines.size()) + 6;
  const auto [low, high] = RangeOf(lines);
  const Axis axis(low, high, left, left + kPlotWidth, !ratio.empty());
  Canvas canvas(axis.to() + 24 + kLetterWidth * static_cast<double>(remark_length), bottom + 46);
  canvas.AlongBottom(axis, 0, bottom, ratio.empty() ? "Estimate" : ratio + ", on a log scale");
  canvas.Line(axis.At(0), 0, axis.At(0), bottom, kGuide, true);
  double y = -kLineHeight / 2;
  for (const auto& [label, c, remark, mark] : lines) {
    y += kLineHeight;
    canvas.Text(0, y, label, "start");
    canvas.Text(axis.to() + 16, y, remark, "start", c == nullptr ? "#566070" : kInk);
    if (c == nullptr) continue;
    if (mark == ForestMark::kSummary)
      canvas.Line(0, y - kLineHeight / 2, axis.to(), y - kLineHeight / 2, kGrid);
    const char* colour = mark == ForestMark::kEstimate ? kAccent : kInk;
    if (c->has_lower()) canvas.Line(axis.At(c->lower()), y, axis.At(c->upper()), y, colour);
    if (c->has_lower() && !axis.Holds(c->lower())) canvas.Arrow(axis.from(), y, -1, colour);
    if (c->has_lower() && !axis.Holds(c->upper())) canvas.Arrow(axis.to(), y, 1, colour);
    if (mark == ForestMark::kSummary) {
      canvas.Diamond(axis.At(c->lower()), axis.At(c->estimate()), axis.At(c->upper()), y, colour);
    } else {
      canvas.Dot(axis.At(c->estimate()), y, colour, mark == ForestMark::kComparison);
    }
  }
  return canvas.AsFigure(caption);
}

// It is on another scale than the rest, and seldom of interest.
bool IsLeftOut(const std::string& name, const v1::Result& result) {
  return name == "(intercept)" && result.coefficients_size() > 1;
}

}  // namespace

std::string ForestPlot(const v1::Result& result) {
  const std::string ratio = RatioName(result);
  const bool intervals = std::ranges::any_of(result.coefficients(), &v1::Coefficient::has_lower);
  std::string caption =
      intervals ? "Estimates with 95% confidence intervals" : "Estimates that are not zero";
  if (std::ranges::any_of(result.coefficients(), &v1::Coefficient::has_heterogeneity))
    absl::StrAppend(&caption, " ", WholeFitLabel(result));
  std::vector<ForestLine> lines;
  for (const auto& [name, c] : EstimateLines(result)) {
    if (IsLeftOut(name, result) || (!intervals && (c == nullptr || c->estimate() == 0))) continue;
    lines.push_back(c == nullptr ? ForestLine{name, nullptr, "reference"}
                                 : LineFor(name, *c, !ratio.empty()));
  }
  if (lines.size() > kMostLines) {
    lines.resize(kMostLines);
    absl::StrAppend(&caption, ": the first ", kMostLines);
  }
  return DrawForest(std::move(lines), ratio, caption);
}

std::string SitePlots(const v1::Result& result) {
  const std::string ratio = RatioName(result);
  std::string html;
  for (int k = 0, drawn = 0; k < result.coefficients_size() && drawn < kMostSitePlots; ++k) {
    const v1::Coefficient& pooled = result.coefficients(k);
    if (!pooled.has_heterogeneity() || IsLeftOut(pooled.name(), result) ||
        std::cmp_greater(result.sites_size(), kMostLines))
      continue;
    std::vector<ForestLine> lines;
    for (const v1::SiteResult* site : SitesInOrder(result)) {
      lines.push_back(k < site->coefficients_size()
                          ? LineFor(site->name(), site->coefficients(k), !ratio.empty())
                          : ForestLine{site->name(), nullptr, site->unfitted()});
    }
    const v1::Coefficient summary = MetaAsCoefficient(pooled.meta());
    if (pooled.has_meta())
      lines.emplace_back(LineFor(kMetaLabel, summary, !ratio.empty())).mark = ForestMark::kSummary;
    lines.emplace_back(LineFor(WholeFitLabel(result), pooled, !ratio.empty())).mark =
        ForestMark::kComparison;
    html += DrawForest(std::move(lines), ratio,
                       absl::StrFormat("%s at each site; I² = %.0f%%", model::LabelOf(pooled),
                                       100 * pooled.heterogeneity().i_squared()));
    ++drawn;
  }
  return html;
}

}  // namespace walkman::cli
