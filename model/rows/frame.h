// The columns that a job's expressions add to a site's table, and which column has which role.
#pragma once

#include <map>
#include <set>

#include "formula/evaluate.h"
#include "model/policy.h"
#include "model/rows/readings.h"
#include "model/study.h"
#include "table/table.h"

namespace walkman::model {

// A name is empty where the job has no such role.
struct Frame {
  // What is known of a derived column.
  struct Derivation {
    std::vector<const char*> undefined;  // For each row, why it has no value; or empty.
  };

  // One that decides a derived value: 0, 1, or 2 for a gap, in each row.
  struct Condition {
    std::string text;
    std::vector<char> values;
  };

  std::string target;
  std::string offset;
  std::string weights;
  std::string trials;  // Of cbind(). The target is then the share of successes.
  std::string start;
  std::string stop;
  std::vector<std::string> strata;

  // These are a formula's.
  bool has_formula = false;
  std::vector<std::string> dot;
  std::vector<std::string> features;
  std::vector<formula::Term> interactions;  // By places among the features.
  std::vector<std::string> unused;          // Variables in no term, whose gaps still count.

  std::set<std::string> categorical;          // The NameKeys of those that are so at every site.
  std::map<std::string, Derivation> derived;  // By NameKey.
  std::vector<char> kept;                     // By --where, for each row; empty without that.
  std::vector<Condition> conditions;          // Only under --min-level-count.
  std::vector<std::string> mismatches;        // See formula::Evaluation.
  formula::Remarks remarks;
  formula::Uses uses;
};

// The job is valid. Refuses to read a column that the policy does not allow.
absl::StatusOr<Frame> Derive(table::Table& table, const v1::Job& job, const Policy& policy,
                             const std::string& site, const Readings& readings);

// Adds the column, in place of any of its name.
void PutColumn(table::Column column, table::Table& table);

// The column .site, with this name in every row.
table::Column SiteColumn(const std::string& site, int64_t rows);

// The NameKeys of the columns that flags give a role other than that of a feature.
std::set<std::string> RoleKeys(const v1::Job& job);

// Refuses a name that the policy does not allow, whether the file has such a column or not. With a
// table, it suggests an allowed one.
absl::Status CheckAllowed(const std::string& column, const Policy& policy,
                          const table::Table* table = nullptr);

// The same for one that the job takes in without naming it, and so the error does not name it.
absl::Status CheckAllowedUnnamed(const std::string& column, const Policy& policy);

// "north.csv has no column 'bmii'", and then `role`, and what may have been meant.
std::string NoSuchColumn(const table::Table& table, const std::string& name,
                         const std::string& role, const Policy& policy);

}  // namespace walkman::model
