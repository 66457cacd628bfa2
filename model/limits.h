// The stated limits; docs/limits.md lists them for users.
#pragma once

#include <cstdint>

namespace walkman::model {

constexpr int kMaxLabelBytes = 1024;        // Of a column's name, a level or an address.
constexpr int kMaxLevels = 1000;            // Of one column.
constexpr int kMaxDenseTerms = 100'000;     // Coefficients of a table's model.
constexpr int kMaxSparseWidth = 4'000'000;  // Features of LIBSVM files.
constexpr int kAutoFullMetricSize = 500;
constexpr int kMaxFullMetricSize = 4000;
constexpr int64_t kMaxDesignCells = int64_t{1} << 31;  // At one site.
constexpr double kMaxMagnitude = 1e100;                // Of a cell, so that squares stay finite.
constexpr int kMaxNotes = 100;                         // On the data, in one result.
constexpr int kMaxCovarianceSize = 500;     // Coefficients of a result that has their covariance.
constexpr int kMaxMixedSize = 500;          // Coefficients beside a random intercept.
constexpr int kMaxLimitRays = 8;            // That a separated fit is followed along.
constexpr int kMaxDescribedCells = 50'000;  // Levels and columns of numbers, times groups.
constexpr int kMaxFolds = 20;
constexpr int kMaxGrid = 200;
constexpr int kMaxTokens = 256;      // Ways that one token forks.
constexpr double kMaxPace = 60'000;  // Milliseconds.

}  // namespace walkman::model
