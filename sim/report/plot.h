// Line plots as SVG, with both axes logarithmic.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace walkman::sim {

struct Series {
  std::string name;
  int style = 0;  // Picks the colour and dashes, so that a name looks the same in every plot.
  std::vector<std::pair<double, double>> points;  // Those with x = 0 are left out.
};

struct Plot {
  std::string title;
  std::string x_label;
  std::string y_label;
  double y_floor = 0;  // Above 0. Lines are cut off here.
  std::vector<Series> series;
};

std::string DrawPlot(const Plot& plot);

// The opening of a picture on a white ground. It may stand alone or inside HTML.
std::string OpenSvg(int width, int height, const std::string& title);

}  // namespace walkman::sim
