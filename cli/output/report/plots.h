// The report's pictures, each an HTML figure that holds SVG. Each is empty if the result has
// nothing for it.
#pragma once

#include <string>

#include "walkman/v1/result.pb.h"

namespace walkman::cli {

std::string ForestPlot(const v1::Result& result);
std::string SitePlots(const v1::Result& result);  // For each coefficient, the sites' own estimates.
std::string CalibrationPlot(const v1::Result& result);
std::string CurvePlot(const v1::Result& result);

}  // namespace walkman::cli
