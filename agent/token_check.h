// Refuses what a token carries if it is malformed, so that no size or NaN from the network reaches
// the solver.
#pragma once

#include "base/status.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::agent {

absl::Status CheckCheckpoint(const v1::Checkpoint& checkpoint, const v1::Task& task);
absl::Status CheckSurveyPhase(const v1::SurveyPhase& phase, const v1::Task& task);
absl::Status CheckTourPhase(const v1::TourPhase& tour, const v1::Plan& plan, const v1::Job& job,
                            const v1::Task& task, int agents);
absl::Status CheckPathPhase(const v1::PathPhase& path, const v1::Plan& plan, const v1::Task& task);
absl::Status CheckInquiryPhase(const v1::InquiryPhase& inquiry, const v1::Plan& plan,
                               const v1::Job& job, const v1::Task& task, int agents);

// Only the sums of a tour, a path or an inquiry, whose question has passed.
absl::Status CheckSums(const v1::Token& token, const v1::Plan& plan, const v1::Job& job,
                       int agents);

// `size` is the plan's WalkSize, which takes too long to count at every hop.
absl::Status CheckWalkPhase(const v1::WalkPhase& walk, int size, const v1::Plan& plan,
                            const v1::Task& task);

}  // namespace walkman::agent
