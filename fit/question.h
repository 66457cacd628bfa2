// A fit is a series of questions, with walks between them. Each site answers a question from its
// own rows, the answers are added up, and the total decides what follows:
//
//   Question --Measure--> Sums --Combine--> Sums --Decide--> a Question, a walk or an ending
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "solver/linalg.h"
#include "walkman/v1/token.pb.h"

namespace walkman::fit {

// Beta, the relaxation, when to tour, and what the Pilot remembers in order to set them.
using Steering = v1::Course;

// What columns, levels, counts and scales do the sites have?
struct SurveyQuestion {
  std::vector<std::string> categorical;  // Found to hold text, so that their levels are wanted.
  double started = 0;                    // When the task began, in seconds since 1970.
  google::protobuf::RepeatedPtrField<v1::Reading> readings = {};
};

// What are the loss, its gradient and its curvature at x?
struct TourQuestion {
  std::optional<v1::Plan> plan =
      {};  // When sites may not have it, or may have missed the last tour.
  Steering steering = {};
  solver::Vector x = {};
  bool refresh = true;   // Measure the curvature anew.
  bool reset = false;    // Restart every site's y and z from x.
  bool certify = false;  // Collect what a result needs.
  double movement = 0;   // Of x, in the sweep before.
  v1::Check check = {};  // If it asks anything, the tour has closed and sites answer only this.
  v1::Newton newton = {};
};

using FoldPaths = google::protobuf::RepeatedPtrField<v1::FoldPath>;

// The same at each fold's points, or else the deviance of its held-out rows there.
struct PathQuestion {
  std::optional<v1::Plan> plan = {};
  Steering steering = {};
  FoldPaths folds = {};
};

// A round of a description, of a random intercept or of an AUC; see fit/inquiries. It has no sums.
using Inquiry = v1::InquiryPhase;

}  // namespace walkman::fit
