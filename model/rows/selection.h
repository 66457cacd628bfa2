// The columns and rows of a site's table that a job uses.
#pragma once

#include <set>
#include <vector>

#include "model/rows/frame.h"
#include "solver/linalg.h"
#include "table/read.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::model {

// Points into the table it was made from.
struct Selection {
  // Of one column, among the rows that --where keeps.
  struct Gaps {
    const table::Column* column;
    bool costs_rows = true;
    int64_t rows = 0;
    int64_t undefined = 0;  // Those of them that an expression made, and why.
    std::string reason = {};
  };

  bool Keeps(int64_t row) const { return frame.kept.empty() || frame.kept[row] != 0; }
  bool IsDerived(const table::Column& column) const {
    return frame.derived.contains(table::NameKey(column.name));
  }

  Frame frame;
  std::vector<const table::Column*> features;  // Empty for LIBSVM.
  const table::Column* target = nullptr;
  const table::Column* offset = nullptr;
  const table::Column* fold = nullptr;
  const table::Column* cluster = nullptr;
  const table::Column* by = nullptr;
  const table::Column* start = nullptr;
  const table::Column* stop = nullptr;
  std::vector<const table::Column*> strata;
  std::vector<Gaps> gaps;  // In each column that is used.

  // Usable: kept by --where, with no gap that costs rows, and with a weight above zero.
  std::vector<int64_t> rows;
  int64_t rows_excluded = 0;  // By --where.
  int64_t rows_dropped = 0;   // The rest.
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

// Which columns a valid job can need, so that the rest are never held in memory.
table::ColumnFilter ColumnsFor(const v1::Job& job);

// Adds the job's derived columns to the table. Errors name the cell, but not its value.
absl::StatusOr<Selection> Select(table::Table& table, const v1::Job& job, const v1::Task& task,
                                 const Policy& policy, const std::string& site,
                                 const Readings& readings = {});

// The column, or an error that names it and says what it was wanted for.
absl::StatusOr<const table::Column*> RequireColumn(const table::Table& table,
                                                   const std::string& name, const char* role,
                                                   const Policy& policy = {});

// Refuses a column whose numbers are in doubt, not finite or too large, or that holds any text
// unless `text_allowed`. If `kept` is not empty, only the rows that it marks count.
absl::Status CheckCells(const table::Table& table, const table::Column& column, bool text_allowed,
                        const std::vector<char>& kept = {});

}  // namespace walkman::model
