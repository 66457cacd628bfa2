#include "table/value_labels.h"

#include <algorithm>
#include <cmath>

#include "table/stat_events.h"

namespace walkman::table {
namespace {

bool IsMissing(double number, const MissingRanges& missing) {
  return (number >= kLowestGapCode && number <= GapCode(255)) ||
         std::any_of(missing.begin(), missing.end(), [number](const auto& range) {
           return number >= range.first && number <= range.second;
         });
}

// The labels of a column, and the code that each stored number becomes.
class Recoding {
 public:
  Recoding(const LabelSet& labels, const MissingRanges& missing, const AliasList& aliases)
      : aliases_(aliases) {
    for (const auto& [code, text] : labels) {
      if (IsMissing(code, missing)) continue;
      has_labels_ = true;
      highest_ = code;
      if (aliases.FindNumber(code)) continue;
      own_.emplace(code, text);
      code_of_text_.try_emplace(NameKey(text), code);
    }
    for (const auto& [code, text] : labels) {
      if (!IsMissing(code, missing)) Learn(code);
    }
  }

  bool has_labels() const { return has_labels_; }

  // Says whether the number has a label or is a gap.
  bool Learn(double number) {
    if (codes_.contains(number)) return true;
    const std::optional<int> index = aliases_.FindNumber(number);
    double code = number;
    if (index && aliases_[*index].gap()) {
      code = NAN;
    } else if (index && !aliases_[*index].number) {
      // Two values that now have one label are one level.
      const std::string& text = aliases_[*index].to;
      if (number >= kLowestGapCode)
        code = std::floor(highest_) + 1 + static_cast<double>(given_.size());
      const auto [entry, added] = code_of_text_.try_emplace(NameKey(text), code);
      code = entry->second;
      if (added && (own_.contains(code) || !given_.emplace(code, text).second)) return false;
    } else {
      if (index) code = aliases_[*index].number.value_or(number);
      if (!own_.contains(code)) return false;
    }
    codes_.emplace(number, code);
    return true;
  }

  double CodeOf(double number) const { return codes_.at(number); }

  std::vector<Column::Label> Labels() && {
    own_.merge(given_);
    std::vector<Column::Label> labels;
    for (auto& [code, text] : own_) labels.push_back({code, std::move(text)});
    return labels;
  }

 private:
  const AliasList& aliases_;
  bool has_labels_ = false;
  double highest_ = 0;
  LabelSet own_;    // The file's labels that no alias touches.
  LabelSet given_;  // By aliases.
  std::map<std::string, double> code_of_text_;
  std::map<double, double> codes_;
};

}  // namespace

void MarkGaps(const LabelSet& labels, const MissingRanges& missing, AliasList& aliases,
              std::vector<double>& numbers) {
  if (!aliases.empty()) {
    for (const auto& [code, text] : labels) aliases.MatchAlso(text, code);
    for (const char* plain : {"", "."}) aliases.MatchAlso(plain, GapCode(0));
    for (char tag = '_'; tag <= 'z'; ++tag) aliases.MatchAlso(std::string{'.', tag}, GapCode(tag));
  }
  for (double& number : numbers) {
    if (IsMissing(number, missing) && !aliases.FindNumber(number)) number = NAN;
  }
}

std::vector<Column::Label> ApplyLabels(const LabelSet& labels, const MissingRanges& missing,
                                       const AliasList& aliases, std::vector<double>& numbers) {
  // A measurement shows at its first cell, which spares sorting through a large set for each.
  const auto first = std::ranges::find_if_not(numbers, [](double x) { return std::isnan(x); });
  if (first == numbers.end() || (aliases.empty() && !labels.contains(*first))) return {};
  Recoding recoding(labels, missing, aliases);
  if (!recoding.has_labels()) return {};
  for (const double number : numbers) {
    if (!std::isnan(number) && !recoding.Learn(number)) return {};
  }
  for (double& number : numbers) {
    if (!std::isnan(number)) number = recoding.CodeOf(number);
  }
  return std::move(recoding).Labels();
}

}  // namespace walkman::table
