#include "solver/spans.h"

#include <algorithm>
#include <cmath>

namespace walkman::solver {
namespace {

// The tree's node k has the children 2k and 2k + 1, and its leaves follow the `times` inner nodes.
template <typename Visit>
void VisitCoveringNodes(const Spans::Span& span, Index times, const Visit& visit) {
  for (Index low = span.first + times, high = span.end + times; low < high; low /= 2, high /= 2) {
    if (low % 2 == 1) visit(low++);
    if (high % 2 == 1) visit(--high);
  }
}

}  // namespace

Spans::Spans(std::vector<Span> spans, Index times)
    : spans_(std::move(spans)), block_starts_(times) {
  std::vector<int32_t> ends(times, 0);  // The furthest of the spans that begin at each time.
  for (const Span& span : spans_) {
    if (!span.empty()) ends[span.first] = std::max(ends[span.first], span.end);
  }
  for (int32_t time = 0, reach = 0; time < times; reach = std::max(reach, ends[time++])) {
    block_starts_[time] = time < reach ? block_starts_[time - 1] : time;
  }
  for (Index row = 0; row < std::ssize(spans_); ++row) {
    if (!spans_[row].empty() && spans_[row].first != BlockOf(row)) late_.push_back(row);
  }
}

template <typename Join>
Vector Spans::ByTime(const Vector& by_row, double none, const Join& join) const {
  Vector out = Vector::Constant(times(), none);
  for (Index row = 0; row < by_row.size(); ++row) {
    const Span& span = spans_[row];
    if (!span.empty() && span.first == BlockOf(row)) join(out[span.end - 1], by_row[row]);
  }
  for (Index time = times() - 1; time > 0; --time) {
    if (block_starts_[time] != time) join(out[time - 1], out[time]);
  }
  if (late_.empty()) return out;
  Vector tree = Vector::Constant(2 * times(), none);
  for (const Index row : late_) {
    VisitCoveringNodes(spans_[row], times(), [&](Index node) { join(tree[node], by_row[row]); });
  }
  for (Index node = 2; node < tree.size(); ++node) join(tree[node], tree[node / 2]);
  for (Index time = 0; time < times(); ++time) join(out[time], tree[times() + time]);
  return out;
}

Vector Spans::SumByTime(const Vector& by_row) const {
  return ByTime(by_row, 0, [](double& into, double value) { into += value; });
}

Vector Spans::MaxByTime(const Vector& by_row) const {
  return ByTime(by_row, -HUGE_VAL,
                [](double& into, double value) { into = std::max(into, value); });
}

Vector Spans::SumByRow(const Vector& by_time) const {
  Vector running = by_time;
  for (Index time = 1; time < times(); ++time) {
    if (block_starts_[time] != time) running[time] += running[time - 1];
  }
  Vector out(std::ssize(spans_));
  for (Index row = 0; row < out.size(); ++row) {
    out[row] = spans_[row].empty() ? 0 : running[spans_[row].end - 1];
  }
  if (late_.empty()) return out;
  Vector tree(2 * times());
  tree.tail(times()) = by_time;
  for (Index node = times() - 1; node > 0; --node) tree[node] = tree[2 * node] + tree[2 * node + 1];
  for (const Index row : late_) {
    out[row] = 0;
    VisitCoveringNodes(spans_[row], times(), [&](Index node) { out[row] += tree[node]; });
  }
  return out;
}

}  // namespace walkman::solver
