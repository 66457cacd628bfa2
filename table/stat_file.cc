// Stata, SPSS and SAS files. A child process parses them, and this checks and decodes its account.
#include <algorithm>
#include <cmath>

#include "absl/strings/numbers.h"
#include "base/text.h"
#include "table/bounds.h"
#include "table/cell.h"
#include "table/code_pages.h"
#include "table/formats.h"
#include "table/layout.h"
#include "table/sas_events.h"
#include "table/sas_pages.h"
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
    SpssDictionary spss = ReadSpssDictionary(kind_ == StatKind::kSpss ? bytes : "");
    if (spss.cut_short) return Damaged();
    if (!source_.encoding.empty()) spss.encoding = source_.encoding;
    WALKMAN_RETURN_IF_ERROR(ChooseDecoder(spss));
    // ReadStat holds one row, the variables, and Stata's long texts.
    const Isolate::Budget budget{(int64_t{512} << 20) + 4 * std::ssize(bytes),
                                 2 + (std::ssize(bytes) >> 24)};
    const auto work = [&](Isolate::Sender& out) {
      if (kind_ == StatKind::kSas) return SendSasEvents(bytes, out);
      SendStatEvents(kind_, bytes, kind_ == StatKind::kSpss ? &spss : nullptr, out);
    };
    WALKMAN_ASSIGN_OR_RETURN(child_, Isolate::Start(table_.file, budget, work));
    for (StatEvent event; (event = child_->Receive<StatEvent>()) != StatEvent::kDone;) {
      WALKMAN_RETURN_IF_ERROR(Take(event));
    }
    child_.reset();
    if (variables_.empty()) return Unreadable("it has no variables");
    if (next_ != 0 || (declared_rows_ > 0 && declared_rows_ != rows_)) return Damaged();
    return EndsWhole(kind_, bytes, rows_ * row_bytes_) ? Finish() : Damaged();
  }

 private:
  static constexpr char kDisordered[] = "its cells do not match its variables";

  struct Variable {
    std::string name;
    std::string label_set;
    std::optional<TimeScale> scale;
    MissingRanges missing;
    bool text = false;
    uint64_t width = 0;  // Of a text, in bytes; 0 if it has no limit.
    bool kept = false;
    AliasList aliases;
    std::vector<double> numbers;
    std::unique_ptr<ColumnBuilder> builder;  // Texts go straight in.
    // The latest cell, and the first few that came before it.
    double number = NAN;
    std::string word;
    LastRow::Above above;
    int64_t undecoded_line = 0;  // The first whose text is not valid.
  };

  absl::Status ChooseDecoder(const SpssDictionary& spss) {
    if (kind_ == StatKind::kSpssPortable) return absl::OkStatus();  // It spells out its alphabet.
    if (!source_.encoding.empty()) {
      WALKMAN_ASSIGN_OR_RETURN(decoder_, TextDecoder::Given(source_.encoding));
    } else if (kind_ == StatKind::kSas) {
      decoder_ = TextDecoder(SasEncoding(SasPages::EncodingCode(input_.bytes())));
    } else if (kind_ == StatKind::kSpss) {
      decoder_ = TextDecoder(spss.encoding);
    }
    return absl::OkStatus();
  }

  const char* Program() const {
    return source_.format == "stata" ? "Stata" : source_.format == "spss" ? "SPSS" : "SAS";
  }

  // For a file that lacks what it declares.
  absl::Status Damaged() const {
    return BadInput(table_.file, " is damaged or cut short, or is not a file of ", Program());
  }

  // For one that may be sound.
  absl::Status Unreadable(std::string_view reason) const {
    return BadInput(table_.file, " cannot be read: ", Printable(reason), ". If ", Program(),
                    " opens it, save a new copy from there, or export it as CSV");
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
      case StatEvent::kDeletedRow:
        ++deleted_rows_;
        return absl::OkStatus();
      case StatEvent::kRagged:
        return LacksLabels() ? Damaged() : absl::OkStatus();
      case StatEvent::kCutShort:
        return Damaged();
      case StatEvent::kUnreadable:
        return Unreadable(child_->ReceiveText());
      case StatEvent::kBadVersion:
        return BadInput(table_.file,
                        " is in a version of its format that cannot be read; save it "
                        "in an earlier one, or as CSV");
      default:
        return Unreadable("its parser crashed, or ran out of memory or time");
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

  // The widths at which each program cuts a name, in its old formats and its new ones.
  bool FillsName(size_t bytes) const {
    if (kind_ == StatKind::kSpss) return bytes == 8 || bytes == 64;
    return bytes == 32 || (kind_ == StatKind::kSasTransport && bytes == 8);
  }

  // Likewise for a value label.
  bool FillsLabel(size_t bytes) const {
    return kind_ == StatKind::kSpss && (bytes == 60 || bytes == 120 || bytes == 255);
  }

  uint64_t TextWidth(std::string_view format, uint64_t stored_bytes) const {
    // ReadStat counts a closing zero byte that Stata does not store.
    if (kind_ == StatKind::kStata) return stored_bytes - std::min<uint64_t>(stored_bytes, 1);
    // SPSS stores a text in units of 8 bytes, and its format, such as A3, has the true width.
    uint64_t declared = 0;
    const bool padded = kind_ == StatKind::kSpss && format.starts_with('A') &&
                        absl::SimpleAtoi(std::string(format.substr(1)), &declared) &&
                        declared < stored_bytes && stored_bytes - declared < 8;
    return padded ? declared : stored_bytes;
  }

  absl::Status TakeVariable() {
    constexpr int32_t kMostRanges = 16;
    if (rows_ > 0 || next_ > 0) return Unreadable(kDisordered);
    Variable& variable = variables_.emplace_back();
    const std::string_view stored = child_->ReceiveText();
    const std::optional<std::string_view> name = decoder_.Decode(stored, FillsName(stored.size()));
    if (!name) {
      return BadInput(table_.file, ": the name of column ", variables_.size(), " ",
                      decoder_.Complaint());
    }
    variable.name = CleanText(*name);
    if (variable.name.empty()) variable.name = DefaultName(std::ssize(variables_) - 1);
    const std::string format(child_->ReceiveText());
    variable.scale = TimeScaleOf(kind_, format);
    variable.label_set = child_->ReceiveText();
    variable.text = child_->Receive<uint8_t>() != 0;
    const auto bytes = child_->Receive<uint64_t>();
    row_bytes_ += bytes;
    variable.width = TextWidth(format, bytes);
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
    const std::string set(child_->ReceiveText());
    LabelSet& labels = label_sets_[set];
    const auto code = child_->Receive<double>();
    const std::string_view stored = child_->ReceiveText();
    const std::optional<std::string_view> decoded =
        decoder_.Decode(stored, FillsLabel(stored.size()));
    if (!decoded) {
      label_doubts_[set] = decoder_.Complaint();
    } else if (GuessScript(*decoded) == Script::kUnknown) {
      label_doubts_[set] = "is neither UTF-8 nor Windows-1252; name its encoding with --encoding";
    }
    const std::string text = CleanText(decoded.value_or(stored));
    if (!text.empty() && std::isfinite(code)) labels[code] = text;
    return CountUnpacked(sizeof(Column::Label) + text.size());
  }

  absl::Status TakeCell(StatEvent event) {
    constexpr int64_t kComparedRows = 1000;
    if (variables_.empty()) return Unreadable(kDisordered);
    Variable& variable = variables_[next_];
    if (variable.text == (event == StatEvent::kNumber)) return Unreadable(kDisordered);
    const int64_t line = rows_ + deleted_rows_ + 1;  // SAS does not renumber after a deletion.
    if (rows_ > 0 && rows_ <= kComparedRows) {
      std::isnan(variable.number) ? variable.above.AddWord(variable.word)
                                  : variable.above.AddNumber(variable.number);
    }
    if (variable.text) {
      const std::string_view stored = child_->ReceiveText();
      const std::optional<std::string_view> decoded =
          decoder_.Decode(stored, variable.width > 0 && stored.size() >= variable.width);
      if (!decoded && variable.undecoded_line == 0) variable.undecoded_line = line;
      std::string_view cell = Trim(decoded.value_or(stored));
      unpacked_ += std::ssize(cell);
      if (event == StatEvent::kMissingText && !variable.aliases.FindText(cell)) cell = "";
      if (variable.kept) variable.builder->AddCell(cell, line);
      variable.word = cell;
    } else {
      const auto number = child_->Receive<double>();
      if (variable.kept) variable.numbers.push_back(number);
      variable.number = number < kLowestGapCode ? number : NAN;
    }
    if (++next_ < variables_.size()) return absl::OkStatus();
    next_ = 0;
    table_.lines.push_back(line);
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
        builder.AddCell(TimeText(*variable.scale, numbers[row]), table_.lines[row]);
      }
    }
    return builder;
  }

  // Empty if all the text that the column shows was decoded.
  std::string EncodingDoubt(const Variable& variable, const Column& column) const {
    if (variable.undecoded_line != 0) {
      return absl::StrCat(AtLine(table_.file, variable.undecoded_line), ", column ",
                          Quoted(column.name), ": the text ", decoder_.Complaint());
    }
    const auto doubt = label_doubts_.find(variable.label_set);
    if (doubt == label_doubts_.end() || column.labels.empty()) return "";
    return absl::StrCat(table_.file, ", column ", Quoted(column.name), ": a value label ",
                        doubt->second);
  }

  absl::Status Finish() {
    if (deleted_rows_ > 0) {
      table_.notes.push_back(absl::StrCat("deleted rows left out: ", deleted_rows_));
    }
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
      if (std::string doubt = EncodingDoubt(variables_[places[k]], column); !doubt.empty())
        column.doubt = std::move(doubt);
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
  std::map<std::string, std::string> label_doubts_;  // By label set: why a label is not trusted.
  TextDecoder decoder_;
  Twins twins_;  // Stata tells age from Age.
  int64_t declared_rows_ = -1;
  int64_t rows_ = 0;
  int64_t deleted_rows_ = 0;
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
