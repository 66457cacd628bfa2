// Whether enough sites stand behind every figure of a private job. A mask hides a site's part of a
// total only among other sites' parts, so the total for a level that one site alone has is that
// site's own, and so is one in which the others weigh next to nothing.
//
// A cell is a set of rows that the job sums apart: all rows, a level, a class, a fold, a group or a
// combination of levels; and for a column of numbers, the rows where it is not zero, and the sites
// within which it varies, or else those that share a value. Each stage of v1::Census is a sweep,
// and comes before any cell's figures.
#pragma once

#include "masks/lanes.h"
#include "model/rows/selection.h"

namespace walkman::fit {

class Census {
 public:
  // `shape` has all sites' names.
  static absl::StatusOr<Census> Of(const v1::Survey& shape, const v1::Job& job);

  // Writes the answer of the site that has these rows.
  absl::Status Answer(const v1::Census& question, const model::Selection& selection,
                      masks::Lanes& lanes) const;

  // Reads the totals, and returns the next question, if any. A cell that fails refuses the job, or
  // in a description is marked in `shape` to be hidden.
  absl::StatusOr<std::optional<v1::Census>> Decide(const v1::Census& question, masks::Lanes& lanes,
                                                   v1::Survey& shape) const;

 private:
  enum class Source { kFeature, kTarget, kFold, kGroup };

  struct Part {
    Source source;
    v1::Feature feature;
  };

  // The cells of one product of columns, the first part's level changing fastest.
  struct Block {
    std::vector<Part> parts;
    int64_t first = 0;
    int64_t combinations = 1;
    int kinds = 1;     // Of cells for each combination: several if a part is numbers.
    int feature = -1;  // In a description: the place in the shape of the column that it can hide.
  };

  void Add(std::vector<Part> parts, int feature = -1);
  absl::StatusOr<std::vector<double>> WeightsOf(const model::Selection& selection) const;
  absl::Status Fail(const Block& block, const std::string& why, v1::Survey& shape) const;

  std::vector<Block> blocks_;
  int64_t cells_ = 0;
  uint32_t least_ = 0;
};

}  // namespace walkman::fit
