// Independent estimates of one coefficient, compared and combined.
#pragma once

#include <optional>
#include <vector>

#include "walkman/v1/result.pb.h"

namespace walkman::model {

struct SiteEstimate {
  double estimate;
  double std_error;  // Above 0.
};

// Both need two estimates, and give nothing if their figures overflow.
std::optional<v1::Heterogeneity> HeterogeneityOf(const std::vector<SiteEstimate>& sites);

// The variance between sites is the one, from 0 up, with the greatest restricted likelihood.
std::optional<v1::MetaAnalysis> MetaAnalysisOf(const std::vector<SiteEstimate>& sites);

}  // namespace walkman::model
