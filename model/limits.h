// The stated limits; docs/limits.md lists them for users.
#pragma once

#include <cstdint>

namespace walkman::model {

constexpr int kMaxLabelBytes = 1024;        // Of a column's name, a level or an address.
constexpr int kMaxLevels = 10'000;          // Of one column.
constexpr int kMaxGroups = 1000;            // Of a description.
constexpr int kMaxDenseTerms = 100'000;     // Coefficients of a table's model.
constexpr int kMaxSparseWidth = 4'000'000;  // Features of LIBSVM files.

// Past these, another metric takes over.
constexpr int kMaxFullMetricSize = 4000;
constexpr int kMaxWorkingSet = 2000;  // Coefficients that are not zero.
constexpr int64_t kMaxFactorEntries = 12'000'000;

// These hold where some party lacks wide models, and the second for a walk too.
constexpr int kEarlierMaxLevels = 1000;
constexpr int kEarlierFullMetricSize = 500;

constexpr int64_t kMaxDesignCells = int64_t{1} << 31;  // At one site.
constexpr double kMaxMagnitude = 1e100;                // Of a cell, so that squares stay finite.
constexpr int kMaxNotes = 100;                         // On the data, in one result.
constexpr int kMaxCovarianceSize = 500;     // Coefficients of a result that has their covariance.
constexpr int kMaxMixedSize = 500;          // Coefficients beside a random intercept.
constexpr int kMaxLimitRays = 8;            // That a separated fit is followed along.
constexpr int kMaxDescribedCells = 50'000;  // Levels and columns of numbers, times groups.
constexpr int kMaxSurveys =
    4;  // In one task: each may find text, labels or spellings for the next.
constexpr int kMaxFolds = 20;
constexpr int kMaxGrid = 200;
constexpr int kMaxTokens = 256;      // Ways that one token forks.
constexpr double kMaxPace = 60'000;  // Milliseconds.

}  // namespace walkman::model
