// Made-up data, held as plain numbers so that a reference solver can use it too.
#pragma once

#include <string>
#include <vector>

#include "model/site.h"
#include "solver/random.h"
#include "walkman/v1/job.pb.h"

namespace walkman::testing {

struct Row {
  int site = 0;
  std::vector<double> x;
  double y = 0;
  double weight = 1;
  double offset = 0;
};

struct Dataset {
  int sites = 1;
  std::vector<Row> rows;

  int columns() const { return static_cast<int>(rows.front().x.size()); }
};

struct Shape {
  v1::Job::Model model = v1::Job::LINEAR;
  std::vector<int> site_rows = {40, 40, 40};
  int columns = 3;
  double correlation = 0.3;  // Between neighbouring columns.
  double site_shift = 0.5;   // How far apart the sites' means are, in standard deviations.
  double decades = 0;        // Columns are scaled by up to this many powers of ten, either way.
  double outliers = 0;       // The share of cells blown up 30 times.
  bool weights = false;
  bool offsets = false;
};

Dataset MakeDataset(const Shape& shape, uint64_t seed);

// A site's table, with the columns x1..., y, w and o.
table::Table TableOf(const Dataset& data, int site);

// Named so that they sort in order.
std::vector<model::SiteOptions> SitesOf(const Dataset& data);

// Of y on every x, with the weights and offsets that the shape has.
v1::Job JobFor(const Shape& shape);

// A seeded draw over models, shapes, scales, skews, penalties, methods and graphs.
struct RandomProblem {
  explicit RandomProblem(uint64_t seed);

  Shape shape;
  Dataset data;
  v1::Job job;
  std::string topology;
};

// The same, made hard: nearly collinear columns, wild cells, more than 500 columns, non-negative
// lassos, any metric and update, and a loose or tight tolerance.
struct HardProblem : RandomProblem {
  explicit HardProblem(uint64_t seed);

  std::string hardship;
  double closeness = 1;  // What the closest column keeps of its own spread.
};

}  // namespace walkman::testing
