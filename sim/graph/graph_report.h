// A graph's figures, for people and for programs. Agent k is names[k].
#pragma once

#include <string>
#include <vector>

#include "sim/graph/graph_figures.h"

namespace walkman::sim {

std::string GraphText(const GraphFigures& figures, const std::vector<std::string>& names);
std::string GraphJson(const GraphFigures& figures, const std::vector<std::string>& names);

}  // namespace walkman::sim
