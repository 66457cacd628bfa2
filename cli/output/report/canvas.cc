#include "cli/output/report/canvas.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "cli/output/tables.h"

namespace walkman::cli {
namespace {

// About five round numbers in the range.
std::vector<double> RoundSteps(double low, double high) {
  const double rough = (high - low) / 6;
  const double power = std::pow(10, std::floor(std::log10(rough)));
  const double step = power * (rough <= power       ? 1
                               : rough <= 2 * power ? 2
                               : rough <= 5 * power ? 5
                                                    : 10);
  std::vector<double> steps;
  const double first = std::ceil(low / step);
  for (int k = 0; k < 8 && (first + k) * step <= high; ++k) steps.push_back((first + k) * step);
  return steps;
}

}  // namespace

Axis::Axis(double low, double high, double from, double to, bool log)
    : from_(from), to_(to), log_(log) {
  const double margin = high > low ? (high - low) / 25 : std::max(1e-3, std::abs(low) / 10);
  low_ = low - margin;
  high_ = high + margin;
}

double Axis::At(double value) const {
  return from_ + (to_ - from_) * std::clamp((value - low_) / (high_ - low_), 0.0, 1.0);
}

std::vector<Axis::Tick> Axis::Ticks() const {
  std::vector<Tick> ticks;
  const auto add = [&](double shown) {
    const double value = log_ ? std::log(shown) : shown;
    if (Holds(value)) ticks.push_back({At(value), Figure(shown, std::abs(shown) >= 1e6 ? 4 : 10)});
  };
  const double decades = (high_ - low_) / std::numbers::ln10;
  if (!log_ || decades < 0.9) {
    std::ranges::for_each(
        log_ ? RoundSteps(std::exp(low_), std::exp(high_)) : RoundSteps(low_, high_), add);
  } else if (decades < 5) {
    for (int k = 0; k < 7; ++k) {
      const double power = std::pow(10, std::floor(low_ / std::numbers::ln10) + k);
      add(power);
      if (decades < 2.6) add(2 * power), add(5 * power);
    }
  } else {
    for (const double exponent : RoundSteps(low_ / std::numbers::ln10, high_ / std::numbers::ln10))
      add(std::pow(10, exponent));
  }
  return ticks;
}

void Canvas::Line(double x1, double y1, double x2, double y2, const char* colour, bool dashed) {
  absl::StrAppendFormat(&shapes_,
                        "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\" stroke-width=\"1.4\"%s/>\n",
                        x1, y1, x2, y2, colour, dashed ? " stroke-dasharray=\"4 3\"" : "");
}

void Canvas::Dot(double x, double y, const char* colour, bool hollow) {
  absl::StrAppendFormat(&shapes_,
                        "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\" stroke=\"%s\" fill=\"%s\"/>\n",
                        x, y, colour, hollow ? "#fff" : colour);
}

void Canvas::Diamond(double left, double x, double right, double y, const char* colour) {
  constexpr double kHalfHeight = 7;
  absl::StrAppendFormat(
      &shapes_,
      "<polygon points=\"%.1f,%.1f %.1f,%.1f %.1f,%.1f %.1f,%.1f\" fill=\"%s\" stroke=\"%s\"/>\n",
      left, y, x, y - kHalfHeight, right, y, x, y + kHalfHeight, colour, colour);
}

void Canvas::Arrow(double x, double y, int direction, const char* colour) {
  absl::StrAppendFormat(&shapes_, "<path d=\"M%.1f %.1fl%d -4v8z\" fill=\"%s\"/>\n", x, y,
                        -7 * direction, colour);
}

void Canvas::Text(double x, double y, const std::string& text, const char* anchor,
                  const char* colour) {
  absl::StrAppendFormat(&shapes_,
                        "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" fill=\"%s\">%s</text>\n", x,
                        y + 4.5, anchor, colour, HtmlText(Printable(text)));
}

void Canvas::AlongBottom(const Axis& x, double top, double bottom, const std::string& title) {
  for (const auto& [pixel, label] : x.Ticks()) {
    Line(pixel, top, pixel, bottom + 4, kGrid);
    Text(pixel, bottom + 14, label, "middle");
  }
  Line(x.from(), bottom, x.to(), bottom, kInk);
  Text((x.from() + x.to()) / 2, bottom + 34, title, "middle");
}

void Canvas::AlongLeft(const Axis& y, double left, double right, const std::string& title) {
  for (const auto& [pixel, label] : y.Ticks()) {
    Line(left - 4, pixel, right, pixel, kGrid);
    Text(left - 8, pixel, label, "end");
  }
  Line(left, y.from(), left, y.to(), kInk);
  shapes_ += "<g transform=\"rotate(-90)\">";
  Text(-(y.from() + y.to()) / 2, 10, title, "middle");
  shapes_ += "</g>\n";
}

std::string Canvas::AsFigure(const std::string& caption) const {
  const std::string text = HtmlText(Printable(caption));
  return absl::StrFormat(
      "<figure><figcaption>%s</figcaption>\n<svg role=\"img\" aria-label=\"%s\" width=\"%.0f\" "
      "height=\"%.0f\" "
      "viewBox=\"0 0 %.0f %.0f\" font-size=\"13\">\n%s</svg></figure>\n",
      text, text, width_, height_, width_, height_, shapes_);
}

}  // namespace walkman::cli
