// A site's times and strata as the risk sets of a Cox model.
#pragma once

#include <memory>

#include "model/rows/selection.h"
#include "solver/partial_likelihood.h"

namespace walkman::model {

// Each selected row's stratum, from 0.
std::vector<int> StrataOf(const Selection& selection);

// Times that differ only by rounding are tied, by the rule of R's coxph. `events` are 0 and 1.
absl::StatusOr<std::shared_ptr<const solver::PartialLikelihood>> RiskSetsOf(
    const table::Table& table, const Selection& selection, const std::vector<int>& strata,
    const solver::Vector& events, double scale);

// For each selected row, whether another of its stratum is at risk when it stops.
Eigen::ArrayX<bool> SharesRisk(const Selection& selection);

}  // namespace walkman::model
