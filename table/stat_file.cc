// Stata, SPSS and SAS files. ReadStat parses them in a child process, and this checks its account.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/text.h"
#include "table/bounds.h"
#include "table/cell.h"
#include "table/formats.h"
#include "table/layout.h"
#include "table/stat_dates.h"
#include "table/stat_events.h"
#include "table/stat_framing.h"
#include "table/sum_row.h"
#include "table/unicode.h"
#include "table/value_labels.h"

namespace walkman::table {
namespace {

class StatReader {
 public:
  StatReader(const Input& input, StatKind kind, const Source& source, const ColumnFilter& keep,
             Table& table)
      : input_(input), kind_(kind), source_(source), keep_(keep), table_(table) {}

  absl::Status Read() {
    const std::string_view bytes = input_.bytes();
    if (kind_ == StatKind::kSasTransport && HasSeveralMembers(bytes)) {
      return BadInput(table_.file, " holds several SAS data sets; export the one to use");
    }
    // ReadStat holds one row, the variables, and Stata's long texts.
    const Isolate::Budget budget{(int64_t{512} << 20) + 4 * std::ssize(bytes),
                                 2 + (std::ssize(bytes) >> 24)};
    const auto work = [&](Isolate::Sender& out) {
      SendStatEvents(kind_, bytes, source_.encoding, out);
    };
    WALKMAN_ASSIGN_OR_RETURN(child_, Isolate::Start(table_.file, budget, work));
    for (StatEvent event; (event = child_->Receive<StatEvent>()) != StatEvent::kDone;) {
      WALKMAN_RETURN_IF_ERROR(Take(event));
    }
    child_.reset();
    if (variables_.empty() || next_ != 0 || (declared_rows_ > 0 && declared_rows_ != rows_))
      return Damaged();
    return EndsWhole(kind_, bytes, rows_ * row_bytes_) ? Finish() : Damaged();
  }

 private:
  struct Variable {
    std::string name;
    std::string label_set;
    std::optional<TimeScale> scale;
    MissingRanges missing;
    bool text = false;
    bool kept = false;
    AliasList aliases;
    std::vector<double> numbers;
    std::unique_ptr<ColumnBuilder> builder;  // Texts go straight in.
    // The latest cell, and the first few that came before it.
    double number = NAN;
    std::string word;
    LastRow::Above above;
  };

  absl::Status Damaged() const {
    const char* program = source_.format == "stata"  ? "Stata"
                          : source_.format == "spss" ? "SPSS"
                                                     : "SAS";
    return BadInput(table_.file, " is damaged or cut short, or is not a file of ", program);
  }

  // Stata keeps value labels at the end, where ReadStat takes any failure for the last of them.
  bool LacksLabels() const {
    return kind_ == StatKind::kStata &&
           std::ranges::any_of(variables_, [&](const Variable& variable) {
             return !variable.label_set.empty() && !label_sets_.contains(variable.label_set);
           });
  }

  absl::Status Take(StatEvent event) {
    switch (event) {
      case StatEvent::kShape:
        declared_rows_ = child_->Receive<int64_t>();
        WALKMAN_RETURN_IF_ERROR(CheckWidth(child_->Receive<int64_t>()));
        return declared_rows_ > kMaxRows ? CheckTableSize(table_.file, declared_rows_, 0)
                                         : absl::OkStatus();
      case StatEvent::kVariable:
        return TakeVariable();
      case StatEvent::kLabel:
        return TakeLabel();
      case StatEvent::kNumber:
      case StatEvent::kText:
      case StatEvent::kMissingText:
        return TakeCell(event);
      case StatEvent::kRagged:
        return LacksLabels() ? Damaged() : absl::OkStatus();
      case StatEvent::kBadEncoding:
        return BadInput(
            table_.file,
            " has text in an unknown or wrong encoding; name the right one with --encoding");
      case StatEvent::kBadVersion:
        return BadInput(table_.file,
                        " is in a version of its format that cannot be read; save it "
                        "in an earlier one, or as CSV");
      default:
        return Damaged();
    }
  }

  absl::Status CheckWidth(int64_t columns) const {
    if (columns <= kMaxColumns) return absl::OkStatus();
    return BadInput(table_.file, " has more than the limit of ", kMaxColumns, " columns");
  }

  absl::Status CountUnpacked(size_t bytes) {
    unpacked_ += static_cast<int64_t>(bytes);
    return CheckExpansion(table_.file, input_.stored(), unpacked_);
  }

  ColumnBuilder NewBuilder(const std::string& name, AliasList aliases) const {
    DecimalRule rule{.trust_point = true};
    if (!source_.decimal.empty()) rule = {.mark = source_.decimal[0], .forced = true};
    return {name, rule, source_.na_values, std::move(aliases)};
  }

  absl::Status TakeVariable() {
    constexpr int32_t kMostRanges = 16;
    if (rows_ > 0 || next_ > 0) return Damaged();
    Variable& variable = variables_.emplace_back();
    variable.name = CleanText(child_->ReceiveText());
    if (variable.name.empty()) variable.name = DefaultName(std::ssize(variables_) - 1);
    variable.scale = TimeScaleOf(kind_, std::string(child_->ReceiveText()));
    variable.label_set = child_->ReceiveText();
    variable.text = child_->Receive<uint8_t>() != 0;
    row_bytes_ += child_->Receive<uint64_t>();
    variable.missing.resize(std::clamp(child_->Receive<int32_t>(), 0, kMostRanges));
    for (auto& [from, to] : variable.missing) {
      from = child_->Receive<double>();
      to = child_->Receive<double>();
    }
    twins_.Separate(table_.file, source_, variable.name, variables_.size() - 1);
    table_.header.push_back(variable.name);
    variable.kept = !keep_ || keep_(variable.name);
    if (variable.kept) {
      ++kept_;
      variable.aliases = AliasList(source_, variable.name);
      if (variable.text)
        variable.builder =
            std::make_unique<ColumnBuilder>(NewBuilder(variable.name, variable.aliases));
    }
    return CheckWidth(std::ssize(variables_));
  }

  absl::Status TakeLabel() {
    LabelSet& labels = label_sets_[std::string(child_->ReceiveText())];
    const auto code = child_->Receive<double>();
    const std::string text = CleanText(child_->ReceiveText());
    if (!text.empty() && std::isfinite(code)) labels[code] = text;
    return CountUnpacked(sizeof(Column::Label) + text.size());
  }

  absl::Status TakeCell(StatEvent event) {
    constexpr int64_t kComparedRows = 1000;
    if (variables_.empty()) return Damaged();
    Variable& variable = variables_[next_];
    if (variable.text == (event == StatEvent::kNumber)) return Damaged();
    if (rows_ > 0 && rows_ <= kComparedRows) {
      std::isnan(variable.number) ? variable.above.AddWord(variable.word)
                                  : variable.above.AddNumber(variable.number);
    }
    if (variable.text) {
      std::string_view cell = Trim(child_->ReceiveText());
      unpacked_ += std::ssize(cell);
      if (event == StatEvent::kMissingText && !variable.aliases.FindText(cell)) cell = "";
      if (variable.kept) variable.builder->AddCell(cell, rows_ + 1);
      variable.word = cell;
    } else {
      const auto number = child_->Receive<double>();
      if (variable.kept) variable.numbers.push_back(number);
      variable.number = number < kLowestGapCode ? number : NAN;
    }
    if (++next_ < variables_.size()) return absl::OkStatus();
    next_ = 0;
    WALKMAN_RETURN_IF_ERROR(CheckTableSize(table_.file, ++rows_, kept_));
    return CountUnpacked(sizeof(double) * variables_.size());
  }

  ColumnBuilder BuildNumbers(Variable& variable, std::vector<Column::Label>& labels) {
    for (const std::string& gap : NamedGaps(source_.na_values)) {
      const std::optional<double> number = ParseNumber(gap, '.');
      if (number && !variable.scale) variable.missing.emplace_back(*number, *number);
    }
    const LabelSet& set = label_sets_[variable.label_set];
    std::vector<double> numbers = std::move(variable.numbers);
    MarkGaps(set, variable.missing, variable.aliases, numbers);
    if (!variable.scale) labels = ApplyLabels(set, variable.missing, variable.aliases, numbers);
    ColumnBuilder builder =
        NewBuilder(variable.name, labels.empty() ? variable.aliases : AliasList());
    if (!variable.scale) {
      builder.Adopt(std::move(numbers));
      return builder;
    }
    for (int64_t row = 0; row < rows_; ++row) {
      if (std::isnan(numbers[row]) || variable.aliases.FindNumber(numbers[row])) {
        builder.AddStored(numbers[row]);
      } else {
        builder.AddCell(TimeText(*variable.scale, numbers[row]), row + 1);
      }
    }
    return builder;
  }

  absl::Status Finish() {
    table_.lines.resize(rows_);
    std::iota(table_.lines.begin(), table_.lines.end(), 1);
    std::vector<ColumnBuilder> builders;
    std::vector<std::vector<Column::Label>> labels;
    std::vector<size_t> places;
    LastRow last;
    for (size_t j = 0; j < variables_.size(); ++j) {
      Variable& variable = variables_[j];
      std::isnan(variable.number) ? last.SeeWord(variable.word, variable.above)
                                  : last.SeeNumber(variable.number, variable.above);
      if (!variable.kept) continue;
      // Each of many variables may get its own copy of a set that the file holds once.
      for (const auto& [code, text] : label_sets_[variable.label_set]) {
        WALKMAN_RETURN_IF_ERROR(CountUnpacked(sizeof(code) + text.size()));
      }
      places.push_back(j);
      labels.emplace_back();
      builders.push_back(variable.text ? std::move(*variable.builder)
                                       : BuildNumbers(variable, labels.back()));
    }
    FinishColumns(std::move(builders), last, source_, table_);
    for (size_t k = 0; k < places.size(); ++k) {
      Column& column = table_.columns[k];
      column.labels = std::move(labels[k]);
      if (std::string doubt = twins_.Doubt(places[k]); !doubt.empty())
        column.doubt = std::move(doubt);
    }
    return absl::OkStatus();
  }

  const Input& input_;
  const StatKind kind_;
  const Source& source_;
  const ColumnFilter& keep_;
  Table& table_;
  std::unique_ptr<Isolate> child_;
  std::vector<Variable> variables_;
  std::map<std::string, LabelSet> label_sets_;
  Twins twins_;  // Stata tells age from Age.
  int64_t declared_rows_ = -1;
  int64_t rows_ = 0;
  int64_t kept_ = 0;
  int64_t unpacked_ = 0;
  uint64_t row_bytes_ = 0;
  size_t next_ = 0;  // The variable whose cell comes next.
};

}  // namespace

absl::Status ReadStatFile(Input& input, const Source& source, const ColumnFilter& keep,
                          Table& table) {
  WALKMAN_RETURN_IF_ERROR(input.Hold());
  if (BinaryFormat(table.file, input.bytes()).value_or("") != source.format) {
    return BadInput(table.file, " is not in the --format ", source.format);
  }
  return StatReader(input, StatKindOf(input.bytes()), source, keep, table).Read();
}

}  // namespace walkman::table
