#pragma once

#include <string>
#include <vector>

#include "table/read.h"
#include "walkman/v1/result.pb.h"

namespace walkman::model {

struct Predictions {
  std::vector<double> means;  // One for each row; NaN where there is none.
  std::vector<std::string> notes;
};

// Applies a model that LoadModel returned. A row with a gap in a used column has no prediction. A
// level the model never saw is an error that names it, unless `skip_unseen`.
absl::StatusOr<Predictions> Predict(const v1::Result& model, const table::Table& table,
                                    bool skip_unseen);

// The same for rows of the named site, which is what .site and a random intercept need. Without a
// name, it is in the column .site or the recipe's `site_column`, or else it is the file's.
absl::StatusOr<Predictions> Predict(const v1::Result& model, const table::Table& table,
                                    bool skip_unseen, const std::string& site);

// The columns that predicting can need.
table::ColumnFilter ColumnsToPredict(const v1::Result& model);

}  // namespace walkman::model
