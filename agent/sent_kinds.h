// A site's answer, in the words of its audit log.
#pragma once

#include "fit/sums.h"

namespace walkman::agent {

// "tour: loss, gradient, curvature", for the answer to the token's question.
std::string KindsIn(const fit::Sums& own, const v1::Token& token);

size_t BytesIn(const fit::Sums& own);

}  // namespace walkman::agent
