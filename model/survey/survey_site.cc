#include <algorithm>
#include <map>

#include "base/hash.h"
#include "base/text.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/survey/survey.h"
#include "model/terms/levels.h"
#include "model/terms/terms.h"

namespace walkman::model {
namespace {

// Nearly every value differs, among enough of them to tell; or most do, among many.
bool LooksLikeIdentifier(int64_t distinct, int64_t rows) {
  return (distinct >= 10 && distinct * 20 >= rows * 19) || (distinct > 50 && distinct * 2 > rows);
}

class Surveyor {
 public:
  Surveyor(const table::Table& table, const Selection& selection, const Policy& policy,
           const std::string& site)
      : table_(table),
        rows_(selection.rows),
        weights_(selection.weights),
        total_(weights_.sum()),
        policy_(policy),
        site_(site) {}

  // Two passes about the first value, so a constant column has exactly no spread.
  v1::Moments MomentsOf(const table::Column& column) const {
    v1::Moments moments;
    if (total_ == 0) return moments;
    const FeatureTerms cells(v1::Feature(), column, rows_);
    const auto first = std::ranges::find_if(weights_, [](double weight) { return weight > 0; });
    const double origin = cells.At(first - weights_.begin()).value;
    double shift = 0;
    double squares = 0;
    const auto count = std::ssize(rows_);
    for (int64_t k = 0; k < count; ++k) shift += weights_[k] * (cells.At(k).value - origin);
    shift /= total_;
    for (int64_t k = 0; k < count; ++k) {
      const double gap = cells.At(k).value - origin - shift;
      squares += weights_[k] * gap * gap;
    }
    moments.set_mean(origin + shift);
    moments.set_squares(squares);
    return moments;
  }

  absl::Status ListLevels(const table::Column& column, int limit, Levels& levels) const {
    WALKMAN_ASSIGN_OR_RETURN(const auto tallies, Tally(column, limit));
    Levels spellings;
    std::map<std::string, int64_t> rows_with;
    for (const auto& [name, tally] : tallies) {
      v1::Survey::Level& level = *spellings.Add();
      level.set_name(name);
      level.set_weight(tally.weight);
      rows_with[LevelKey(name)] += tally.rows;
    }
    MergeLevels(spellings, levels);
    if (levels.size() > limit) return TooMany(column, limit);
    for (const auto& [key, rows] : rows_with) {
      if (rows < policy_.min_level_count) {
        return BadInput("column ", Quoted(column.name), " has a level with fewer rows than the ",
                        "site's --min-level-count ", policy_.min_level_count);
      }
    }
    return absl::OkStatus();
  }

  absl::Status Describe(const table::Column& column, bool categorical,
                        v1::Survey::Column& out) const {
    out.set_name(column.name);
    if (categorical) return ListLevels(column, kMaxLevels, *out.mutable_levels());
    std::vector<double> distinct;
    for (int64_t row = 0; row < table_.rows && std::ssize(distinct) <= kFewNumbers; ++row) {
      const double value = column.numbers[row];
      if (!std::isnan(value) && std::ranges::find(distinct, value) == distinct.end()) {
        distinct.push_back(value);
      }
    }
    out.set_distinct(distinct.size());
    if (column.codes.empty()) {
      *out.mutable_moments() = MomentsOf(column);
      return absl::OkStatus();
    }
    const auto is_text = [](int32_t code) { return code >= 0; };
    out.set_texts(std::ranges::count_if(column.codes, is_text));
    if (out.texts() == 0) {
      *out.mutable_moments() = MomentsOf(column);
      return absl::OkStatus();
    }
    const int64_t row = std::ranges::find_if(column.codes, is_text) - column.codes.begin();
    out.set_first_text(ValidUtf8(absl::StrCat("site ", site_, ": ", table_.Where(row))));
    // Refusing an identifier now keeps smaller sites from sending theirs in the next sweep.
    if (std::ssize(distinct) > kFewNumbers) return absl::OkStatus();
    absl::Status allowed = Tally(column, kMaxLevels).status();
    if (allowed.ok() || distinct.empty()) return allowed;
    return BadInput(table_.Where(row), ": text among numbers, and as levels, ", allowed.message());
  }

  // Zeros count, so each index gets its mean first and its spread in a second pass.
  void DescribeSparse(bool moments, v1::Survey& survey) const {
    const table::SparseRows& sparse = *table_.sparse;
    survey.set_sparse(true);
    if (sparse.indices.empty()) return;
    const auto [lowest, highest] = std::ranges::minmax(sparse.indices);
    survey.set_uses_index_zero(lowest == 0);
    survey.set_highest_index(highest);
    if (highest > kMaxSparseWidth) return;
    std::string& used = *survey.mutable_used_indices();
    used.resize(highest / 8 + 1);
    for (const int32_t j : sparse.indices) used[j / 8] |= static_cast<char>(1 << j % 8);
    if (!moments || total_ == 0) return;
    auto& means = *survey.mutable_sparse_means();
    auto& squares = *survey.mutable_sparse_squares();
    means.Resize(highest + 1, 0);
    squares.Resize(highest + 1, 0);
    std::vector<double> absent(highest + 1, total_);
    const auto each_entry = [&](auto visit) {
      for (int64_t k = 0; k < std::ssize(rows_); ++k) {
        for (int64_t e = sparse.starts[rows_[k]]; e < sparse.starts[rows_[k] + 1]; ++e) {
          visit(sparse.indices[e], sparse.values[e], weights_[k]);
        }
      }
    };
    each_entry([&](int j, double value, double weight) { means[j] += weight * value; });
    for (double& mean : means) mean /= total_;
    each_entry([&](int j, double value, double weight) {
      squares[j] += weight * (value - means[j]) * (value - means[j]);
      absent[j] -= weight;
    });
    for (int j = 0; j <= highest; ++j) squares[j] += std::max(absent[j], 0.0) * means[j] * means[j];
  }

 private:
  struct Count {
    int64_t rows = 0;
    double weight = 0;
  };

  absl::Status TooMany(const table::Column& column, int limit) const {
    return BadInput("column ", Quoted(column.name), " of ", table_.file, " has more than ", limit,
                    limit == 2 ? " classes; the target needs exactly two"
                               : " different values, which is the limit");
  }

  absl::StatusOr<std::map<std::string, Count>> Tally(const table::Column& column, int limit) const {
    std::vector<Count> texts(column.texts.size());
    std::map<double, Count> numbers;
    int64_t distinct = 0;
    int64_t seen = 0;
    constexpr int kMaxSpellings = 4 * kMaxLevels;  // Several may fold into one level.
    for (; seen < std::ssize(rows_) && distinct <= kMaxSpellings; ++seen) {
      const int64_t row = rows_[seen];
      Count& count = column.IsText(row) ? texts[column.codes[row]] : numbers[column.numbers[row]];
      distinct += count.rows++ == 0 ? 1 : 0;
      count.weight += weights_[seen];
    }
    if (LooksLikeIdentifier(distinct, seen) && limit == kMaxLevels && !policy_.allow_identifiers) {
      return BadInput("column ", Quoted(column.name), " of ", table_.file,
                      " looks like an identifier, as most of its values are different; leave it ",
                      "out with --drop, or have the site's owner pass --allow-identifiers");
    }
    if (seen < std::ssize(rows_)) return TooMany(column, limit);
    std::map<std::string, Count> tallies;
    for (const auto& [number, count] : numbers) tallies[ShortestText(number)] = count;
    for (size_t code = 0; code < texts.size(); ++code) {
      if (texts[code].rows == 0) continue;
      if (column.texts[code].size() > kMaxLabelBytes) {
        return BadInput("column ", Quoted(column.name), " has a value longer than the limit of ",
                        kMaxLabelBytes, " bytes");
      }
      Count& count = tallies[column.texts[code]];
      count = {count.rows + texts[code].rows, count.weight + texts[code].weight};
    }
    return tallies;
  }

  const table::Table& table_;
  const std::vector<int64_t>& rows_;
  const solver::Vector& weights_;
  double total_;
  const Policy& policy_;
  const std::string& site_;
};

absl::StatusOr<double> Exposure(const table::Table& table, const Selection& selection,
                                const Family& family) {
  double sum = 0;
  for (int64_t k = 0; k < std::ssize(selection.rows); ++k) {
    const int64_t row = selection.rows[k];
    const double offset = selection.offset != nullptr ? selection.offset->numbers[row] : 0;
    if (const char* fault = selection.offset != nullptr ? family.OffsetFault(offset) : nullptr) {
      return BadInput(table.Where(row), ", column ", Quoted(selection.offset->name), ": ", fault);
    }
    sum += selection.weights[k] * family.Exposure(offset);
  }
  return sum;
}

}  // namespace

absl::StatusOr<v1::Survey> SurveySite(const table::Table& table, const Selection& selection,
                                      const v1::Job& job, const Policy& policy,
                                      const std::set<std::string>& categorical,
                                      const std::string& site) {
  const Family& family = FamilyOf(job);
  const Surveyor surveyor(table, selection, policy, site);
  v1::Survey survey;
  survey.set_first_site(site.empty() ? "(unnamed)" : site);  // Empty would mean no site at all.
  survey.set_rows(selection.rows.size());
  survey.set_rows_dropped(table.rows - selection.rows.size());
  survey.set_weight(selection.weights.sum());
  survey.set_digest(Hash(site, table.fingerprint));
  survey.set_diagonal_only(policy.diagonal_only);
  WALKMAN_ASSIGN_OR_RETURN(const double exposure, Exposure(table, selection, family));
  survey.set_exposure(exposure);

  if (family.has_classes()) {
    WALKMAN_RETURN_IF_ERROR(
        surveyor.ListLevels(*selection.target, 2, *survey.mutable_target()->mutable_levels()));
  } else if (selection.target != nullptr) {
    *survey.mutable_target()->mutable_moments() = surveyor.MomentsOf(*selection.target);
  }
  if (selection.fold != nullptr) {
    WALKMAN_RETURN_IF_ERROR(
        surveyor.ListLevels(*selection.fold, kMaxFolds, *survey.mutable_folds()));
  }
  if (table.sparse) surveyor.DescribeSparse(job.standardize() || !family.has_target(), survey);
  for (const table::Column* column : selection.features) {
    WALKMAN_RETURN_IF_ERROR(surveyor.Describe(
        *column, categorical.contains(table::NameKey(column->name)), *survey.add_features()));
  }
  return survey;
}

}  // namespace walkman::model
