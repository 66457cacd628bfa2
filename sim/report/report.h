// A comparison, for people and for programs.
#pragma once

#include <map>
#include <string>

#include "sim/comparison/comparison.h"

namespace walkman::sim {

std::string ComparisonText(const Comparison& comparison);
std::string ComparisonJson(const Comparison& comparison);

// By file name: report.html, which stands alone, its plots as SVG, and two CSV files. `network` is
// a drawing, or empty.
std::map<std::string, std::string> ComparisonFiles(const Comparison& comparison,
                                                   const std::string& network);

}  // namespace walkman::sim
