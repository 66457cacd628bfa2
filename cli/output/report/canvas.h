// What the report's plots are drawn with.
#pragma once

#include <string>
#include <vector>

namespace walkman::cli {

inline constexpr char kInk[] = "#1c2430";
inline constexpr char kAccent[] = "#1f5fa8";
inline constexpr char kGuide[] = "#8a93a0";
inline constexpr char kGrid[] = "#e3e7ec";

// Maps values to pixels. On a log axis the values are natural logs, and the ticks show their
// ratios.
class Axis {
 public:
  Axis(double low, double high, double from, double to, bool log = false);

  double At(double value) const;  // Within the axis, whatever the value.
  bool Holds(double value) const { return value >= low_ && value <= high_; }
  double from() const { return from_; }
  double to() const { return to_; }

  struct Tick {
    double pixel;
    std::string label;
  };
  std::vector<Tick> Ticks() const;

 private:
  double low_;
  double high_;
  double from_;
  double to_;
  bool log_;
};

class Canvas {
 public:
  Canvas(double width, double height) : width_(width), height_(height) {}

  void Line(double x1, double y1, double x2, double y2, const char* colour, bool dashed = false);
  void Dot(double x, double y, const char* colour, bool hollow = false);
  void Diamond(double left, double x, double right, double y, const char* colour);
  void Arrow(double x, double y, int direction, const char* colour);
  // `anchor` is start, middle or end.
  void Text(double x, double y, const std::string& text, const char* anchor,
            const char* colour = kInk);

  // With grid lines across the other axis's range.
  void AlongBottom(const Axis& x, double top, double bottom, const std::string& title);
  void AlongLeft(const Axis& y, double left, double right, const std::string& title);

  std::string AsFigure(const std::string& caption) const;

 private:
  double width_;
  double height_;
  std::string shapes_;
};

}  // namespace walkman::cli
