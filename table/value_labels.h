// What a statistics program says about a variable's numbers: which are missing, and their labels.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "table/spellings.h"

namespace walkman::table {

using LabelSet = std::map<double, std::string>;
using MissingRanges = std::vector<std::pair<double, double>>;  // From and to, both included.

// Lets `aliases` match a cell by its label, or a missing one by its spelling, such as ".a". Then
// turns every missing value that no alias matches into NaN.
void MarkGaps(const LabelSet& labels, const MissingRanges& missing, AliasList& aliases,
              std::vector<double>& numbers);

// If every cell that MarkGaps has left has a label once `aliases` are applied, applies them and
// returns the labels. Else returns none, and changes nothing.
std::vector<Column::Label> ApplyLabels(const LabelSet& labels, const MissingRanges& missing,
                                       const AliasList& aliases, std::vector<double>& numbers);

}  // namespace walkman::table
