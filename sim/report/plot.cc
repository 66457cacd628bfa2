#include "sim/report/plot.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/text.h"

namespace walkman::sim {
namespace {

constexpr int kPlotWidth = 840;
constexpr int kPlotHeight = 420;

struct LineStyle {
  const char* colour;
  const char* dashes;
  double width;
};

// Okabe and Ito's colours, which most colour-blind readers can tell apart.
constexpr LineStyle kLineStyles[] = {
    {"#000000", "none", 2.6}, {"#000000", "none", 1.2}, {"#000000", "6 3", 1.6},
    {"#0072b2", "none", 2.2}, {"#0072b2", "6 3", 1.6},  {"#d55e00", "none", 1.6},
    {"#e69f00", "none", 1.6}, {"#e69f00", "none", 1.6}, {"#e69f00", "6 3", 1.6},
    {"#009e73", "none", 1.6}, {"#56b4e9", "none", 1.6}, {"#cc79a7", "none", 1.6},
    {"#888888", "none", 1.2}, {"#888888", "2 2", 1.2},
};

// Maps whole decades onto a run of pixels.
struct Axis {
  int low, high;
  double first, last;

  double AtPower(double power) const {
    return first + (last - first) * (std::clamp<double>(power, low, high) - low) / (high - low);
  }
  double At(double value) const { return AtPower(std::log10(value)); }
};

std::string PowerLabel(int power) {
  if (power == 0 || power == 1) return power == 0 ? "1" : "10";
  return absl::StrCat("10<tspan dy='-6' font-size='10'>", power < 0 ? "−" : "", std::abs(power),
                      "</tspan>");
}

Axis FitCostAxis(const Plot& plot) {
  double least = HUGE_VAL;
  double most = 1;
  for (const Series& series : plot.series) {
    for (const auto& [x, y] : series.points) {
      // Nothing is worth seeing until some error has begun to fall.
      if (x > 0 && y < 0.8) least = std::min(least, x);
      most = std::max(most, x);
    }
  }
  const int high = static_cast<int>(std::ceil(std::log10(most)));
  const double low = std::clamp<double>(std::floor(std::log10(least)), 0, std::max(high - 2, 0));
  return {static_cast<int>(low), std::max(high, 1), 70, 620};
}

std::string DrawAxes(const Plot& plot, const Axis& x, const Axis& y) {
  std::string svg;
  std::string grid;
  for (int power = x.low; power <= x.high; ++power) {
    absl::StrAppendFormat(&grid, "M%.1f %.0fV%.0f", x.AtPower(power), y.first, y.last);
    absl::StrAppendFormat(&svg, "<text x='%.1f' y='%.0f' text-anchor='middle'>%s</text>\n",
                          x.AtPower(power), y.first + 22, PowerLabel(power));
  }
  for (int power = y.low; power <= y.high; ++power) {
    absl::StrAppendFormat(&grid, "M%.0f %.1fH%.0f", x.first, y.AtPower(power), x.last);
    absl::StrAppendFormat(&svg, "<text x='%.0f' y='%.1f' text-anchor='end'>%s</text>\n",
                          x.first - 8, y.AtPower(power) + 5, PowerLabel(power));
  }
  absl::StrAppendFormat(
      &svg,
      "<path d='%s' stroke='#dde1e6' fill='none'/>\n"
      "<text x='%.0f' y='24' font-size='15' font-weight='bold'>%s</text>\n"
      "<text x='%.0f' y='%.0f' text-anchor='middle'>%s</text>\n"
      "<text transform='translate(18 %.0f) rotate(-90)' text-anchor='middle'>%s</text>\n",
      grid, x.first, HtmlText(plot.title), (x.first + x.last) / 2, y.first + 46,
      HtmlText(plot.x_label), (y.first + y.last) / 2, HtmlText(plot.y_label));
  return svg;
}

std::string TracePath(const Series& series, const Axis& x, const Axis& y) {
  std::string path;
  double drawn = -HUGE_VAL;
  for (const auto& point : series.points) {
    if (point.first < std::pow(10, x.low)) continue;
    const double across = x.At(point.first);
    if (across < drawn + 1.5 && &point != &series.points.back()) continue;
    absl::StrAppendFormat(&path, "%s%.1f %.1f", path.empty() ? "M" : "L", across,
                          y.At(point.second));
    drawn = across;
  }
  return path;
}

}  // namespace

std::string OpenSvg(int width, int height, const std::string& title) {
  return absl::StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %1$d %2$d' width='%1$d' "
      "height='%2$d' role='img' font-family='sans-serif' font-size='13'>\n<title>%3$s</title>\n"
      "<rect width='%1$d' height='%2$d' fill='white'/>\n",
      width, height, HtmlText(title));
}

std::string DrawPlot(const Plot& plot) {
  const Axis x = FitCostAxis(plot);
  const Axis y{static_cast<int>(std::floor(std::log10(plot.y_floor) + 1e-9)), 1, 364, 40};
  std::string svg = OpenSvg(kPlotWidth, kPlotHeight, plot.title) + DrawAxes(plot, x, y);
  double legend = y.last + 8;
  for (const Series& series : plot.series) {
    const LineStyle& style = kLineStyles[series.style % std::size(kLineStyles)];
    absl::StrAppendFormat(&svg,
                          "<path d='%sM%.0f %.0fh26' fill='none' stroke='%s' stroke-width='%.1f' "
                          "stroke-dasharray='%s' stroke-linejoin='round'/>\n"
                          "<text x='%.0f' y='%.0f'>%s</text>\n",
                          TracePath(series, x, y), x.last + 16, legend, style.colour, style.width,
                          style.dashes, x.last + 48, legend + 4, HtmlText(series.name));
    legend += 22;
  }
  return svg + "</svg>\n";
}

}  // namespace walkman::sim
