#include "sim/methods/network.h"

#include <algorithm>
#include <numeric>

namespace walkman::sim {

using solver::Graph;
using solver::Matrix;

int64_t CountArcs(const Graph& graph) {
  int64_t arcs = 0;
  for (int agent = 0; agent < graph.size(); ++agent) arcs += graph.Degree(agent);
  return arcs;
}

double MeanDegree(const Graph& graph) {
  return static_cast<double>(CountArcs(graph)) / graph.size();
}

int NeighborIndex(const Graph& graph, int from, int to) {
  int low = 0;
  for (int high = graph.Degree(from) - 1; low < high;) {
    const int middle = std::midpoint(low, high);
    if (graph.Neighbor(from, middle).to < to) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

bool IsUndirected(const Graph& graph) {
  for (int from = 0; from < graph.size() && !graph.complete(); ++from) {
    for (int k = 0; k < graph.Degree(from); ++k) {
      const solver::Arc arc = graph.Neighbor(from, k);
      if (!graph.HasArc(arc.to, from) ||
          graph.Neighbor(arc.to, NeighborIndex(graph, arc.to, from)).weight != arc.weight) {
        return false;
      }
    }
  }
  return true;
}

Matrix SumNeighbors(const Graph& graph, const Matrix& values) {
  if (graph.complete()) return (-values).colwise() + values.rowwise().sum().eval();
  Matrix sums = Matrix::Zero(values.rows(), values.cols());
  for (int agent = 0; agent < graph.size(); ++agent) {
    for (int k = 0; k < graph.Degree(agent); ++k) {
      sums.col(agent) += values.col(graph.Neighbor(agent, k).to);
    }
  }
  return sums;
}

Matrix Mix(const Graph& graph, const Matrix& values) {
  if (graph.complete()) return values.rowwise().mean().eval().replicate(1, values.cols());
  Matrix mixed = values;
  for (int agent = 0; agent < graph.size(); ++agent) {
    for (int k = 0; k < graph.Degree(agent); ++k) {
      const int other = graph.Neighbor(agent, k).to;
      const double weight = 1.0 / (1 + std::max(graph.Degree(agent), graph.Degree(other)));
      mixed.col(agent) += weight * (values.col(other) - values.col(agent));
    }
  }
  return mixed;
}

}  // namespace walkman::sim
