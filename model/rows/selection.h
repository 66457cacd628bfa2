// The columns and rows of a site's table that a job uses.
#pragma once

#include <set>
#include <vector>

#include "model/policy.h"
#include "solver/linalg.h"
#include "table/read.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::model {

// Points into the table it was made from.
struct Selection {
  std::vector<const table::Column*> features;  // Empty for LIBSVM.
  const table::Column* target = nullptr;
  const table::Column* offset = nullptr;
  const table::Column* fold = nullptr;
  std::vector<std::pair<const table::Column*, int64_t>> gaps;  // In each column that is used.

  std::vector<int64_t> rows;  // Usable: no gap in a used column, and a weight above zero.
  solver::Vector weights;     // For each of `rows`; zero if it is held out.
  solver::Vector held_out;    // The weights of held-out rows; empty if the task has no fold.
  std::vector<int> folds;     // Each row's, from 0, if the task carries them all; else empty.
};

template <typename Names>
std::set<std::string> KeysOf(const Names& names) {
  std::set<std::string> keys;
  for (const std::string& name : names) keys.insert(table::NameKey(name));
  return keys;
}

// Whether the rows are all numbers from 0 to 1, and not all at the ends.
bool HoldsShares(const table::Column& column, const std::vector<int64_t>& rows);

// Which columns the job can need, so that the rest are never held in memory.
table::ColumnFilter ColumnsFor(const v1::Job& job);

// `site` seeds this site's random folds. Errors name the cell, but not its value.
absl::StatusOr<Selection> Select(const table::Table& table, const v1::Job& job,
                                 const v1::Task& task, const Policy& policy,
                                 const std::string& site);

// The column, or an error that names it and says what it was wanted for.
absl::StatusOr<const table::Column*> RequireColumn(const table::Table& table,
                                                   const std::string& name, const char* role);

// Refuses a column whose numbers are in doubt, not finite or too large, or that holds any text
// unless `text_allowed`.
absl::Status CheckCells(const table::Table& table, const table::Column& column, bool text_allowed);

}  // namespace walkman::model
