// A job's --formula, --where and --weights, parsed, and held against its model and its other flags.
#pragma once

#include "formula/terms.h"
#include "formula/uses.h"
#include "walkman/v1/job.pb.h"
#include "walkman/v1/result.pb.h"

namespace walkman::model {

// The parts of a formula's left side.
struct Response {
  formula::Expression target;  // Or the successes of cbind(), or the event of Surv().
  std::optional<formula::Expression> failures = {};
  std::optional<formula::Expression> start = {};
  std::optional<formula::Expression> stop = {};
};

struct Study {
  // Every column that the formula, the subset or an expression of weights names.
  std::vector<std::string> Columns() const;

  // What the job does with each column that it names.
  formula::Uses Uses(const v1::Job& job) const;

  // The sum of the formula's offsets and --offset, if the formula has any.
  std::optional<formula::Expression> Offset(const v1::Job& job) const;

  // The variables that are in some term, as features with no levels yet, and the terms by their
  // places in that list.
  struct Design {
    std::vector<v1::Feature> features;
    std::vector<formula::Expression> expressions;
    std::vector<formula::Term> terms;
  };
  Design Features() const;

  formula::Source formula;
  std::optional<formula::Sides> sides;
  std::optional<Response> response;
  formula::Terms terms;
  bool has_dot = false;

  formula::Source subset;
  std::optional<formula::Expression> where;

  // If --weights reads as more than a name. A site that has a column so called takes that instead.
  formula::Source weighting;
  std::optional<formula::Expression> weights;
};

// `dot` lists the columns that a dot stands for; without them its terms are left out.
absl::StatusOr<Study> ReadStudy(const v1::Job& job, const std::vector<std::string>& dot = {});

// What the job itself may have wrong, whatever the rows are.
std::vector<std::string> NotesOn(const Study& study, const v1::Job& job);

// The name of the column that holds an expression's values: a file's own, or a derived one.
std::string ColumnNameOf(const formula::Expression& expression);

}  // namespace walkman::model
