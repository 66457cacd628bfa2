#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "cli/output/report/canvas.h"
#include "cli/output/report/plots.h"
#include "cli/output/tables.h"

namespace walkman::cli {
namespace {

constexpr double kCurveLeft = 76;
constexpr double kCurveTop = 40;
constexpr double kCurveBottom = 340;

}  // namespace

std::string CalibrationPlot(const v1::Result& result) {
  if (result.calibration().empty()) return "";
  double top = 0;
  for (const v1::RiskGroup& group : result.calibration())
    top = std::max({top, group.predicted(), group.observed()});
  top = std::min(1.0, 1.15 * top);
  const Axis y(0, top, kCurveBottom, 10);
  const Axis x(0, top, kCurveLeft, kCurveLeft + y.from() - y.to());
  Canvas canvas(x.to() + 20, kCurveBottom + 46);
  canvas.AlongLeft(y, x.from(), x.to(), "Observed share");
  canvas.AlongBottom(x, y.to(), y.from(), "Mean predicted probability");
  canvas.Line(x.At(0), y.At(0), x.At(top), y.At(top), kGuide, true);
  for (const v1::RiskGroup& group : result.calibration())
    canvas.Dot(x.At(group.predicted()), y.At(group.observed()), kAccent);
  return canvas.AsFigure(absl::StrFormat(
      "Observed against predicted, in the rows that were fitted%s",
      result.quality().has_auc() ? absl::StrFormat("; AUC %.3f", result.quality().auc()) : ""));
}

std::string CurvePlot(const v1::Result& result) {
  const v1::CrossValidation& validation = result.cross_validation();
  std::vector<v1::CrossValidation::Point> points;
  std::ranges::copy_if(
      validation.curve(), std::back_inserter(points), [](const v1::CrossValidation::Point& point) {
        return std::isfinite(std::log(point.l1()) + point.error() + point.std_error());
      });
  if (points.empty()) return "";
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const v1::CrossValidation::Point& point : points) {
    low = std::min(low, point.error() - point.std_error());
    high = std::max(high, point.error() + point.std_error());
  }
  const Axis x(std::log(points.back().l1()), std::log(points.front().l1()), kCurveLeft, 620, true);
  const Axis y(low, high, kCurveBottom, kCurveTop);
  Canvas canvas(x.to() + 70, kCurveBottom + 46);
  canvas.AlongLeft(y, x.from(), x.to(), "Mean held-out deviance");
  canvas.AlongBottom(x, y.to(), y.from(), "l1, on a log scale");
  for (const auto& [l1, label, height] :
       {std::tuple(validation.l1_min(), "minimum", 26),
        std::tuple(validation.l1_1se(), "one standard error", 8)}) {
    const double at = x.At(std::log(l1));
    canvas.Line(at, y.to() - 4, at, y.from(), kInk, true);
    canvas.Text(at, height, label, "middle");
  }
  for (const v1::CrossValidation::Point& point : points) {
    const double at = x.At(std::log(point.l1()));
    canvas.Line(at, y.At(point.error() - point.std_error()), at,
                y.At(point.error() + point.std_error()), kGuide);
    canvas.Dot(at, y.At(point.error()), kAccent, point.l1() != result.l1());
  }
  return canvas.AsFigure(
      absl::StrFormat("Cross-validation over %d folds, with standard errors; the fit is at l1 = %s",
                      validation.folds(), Figure(result.l1(), 4)));
}

}  // namespace walkman::cli
