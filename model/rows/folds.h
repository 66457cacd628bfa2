// Which of a site's rows each fold of a cross-validation holds out.
#pragma once

#include "model/rows/selection.h"

namespace walkman::model {

// Sets the selection's `held_out` or its `folds`, if the task has any. `site` seeds random ones.
void AssignFolds(const v1::Job& job, const v1::Task& task, const std::string& site,
                 Selection& selection);

}  // namespace walkman::model
