#include "table/read.h"

#include <algorithm>
#include <new>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "base/hash.h"
#include "base/text.h"
#include "table/bounds.h"
#include "table/date_column.h"
#include "table/date_spellings.h"
#include "table/decode.h"
#include "table/formats.h"
#include "table/signatures.h"
#include "table/spellings.h"
#include "table/unicode.h"
#include "table/unwrap.h"

namespace walkman::table {
namespace {

constexpr size_t kSniffBytes = size_t{64} << 10;

absl::Status CheckChoice(const char* flag, const std::string& value,
                         const std::vector<absl::string_view>& choices) {
  if (value.empty() || std::find(choices.begin(), choices.end(), value) != choices.end()) {
    return absl::OkStatus();
  }
  return BadInput(flag, " must be '", absl::StrJoin(choices, "' or '"), "', not ", Quoted(value));
}

struct Format {
  absl::string_view name;  // For --format.
  absl::Status (*read)(Input&, const Source&, const ColumnFilter&, Table&);
  bool text;
};

constexpr Format kFormats[] = {
    {"csv", ReadDelimited, true},   {"xlsx", ReadXlsx, false},     {"xls", ReadXls, false},
    {"stata", ReadStatFile, false}, {"spss", ReadStatFile, false}, {"sas", ReadStatFile, false},
    {"idx", ReadIdx, false},        {"libsvm", ReadLibsvm, true},  {"frame", ReadFrame, false}};

const Format* FindFormat(const std::string& name) {
  const Format* const found = std::ranges::find(kFormats, name, &Format::name);
  return found == std::end(kFormats) ? nullptr : found;
}

absl::Status CheckSource(const Source& source) {
  std::vector<absl::string_view> formats;
  for (const Format& format : kFormats) formats.push_back(format.name);
  WALKMAN_RETURN_IF_ERROR(CheckChoice("--format", source.format, formats));
  WALKMAN_RETURN_IF_ERROR(CheckChoice("--decimal", source.decimal, {".", ","}));
  WALKMAN_RETURN_IF_ERROR(CheckChoice("--sum-row", source.sum_row, {"drop", "keep"}));
  WALKMAN_RETURN_IF_ERROR(
      CheckChoice("--date-order", source.date_order, {kDateOrders.begin(), kDateOrders.end()}));
  return CheckChoice("--header", source.header, {"yes", "no"});
}

absl::Status RefuseBinary(const std::string& file, std::string_view start) {
  const size_t controls = std::count_if(start.begin(), start.end(), [](unsigned char c) {
    return c < ' ' && !absl::ascii_isspace(c) && c != '\x1a';
  });
  if (controls * 20 > start.size()) {
    return BadInput(
        file, " is not text; the formats read are CSV, Excel, Stata, SPSS, SAS, IDX and LIBSVM");
  }
  const size_t zero = start.find('\0');
  if (zero == std::string_view::npos) return absl::OkStatus();
  const auto count = [&](char c) { return std::count(start.begin(), start.begin() + zero, c); };
  return BadInput(AtLine(file, std::max(count('\n'), count('\r')) + 1),
                  " has a zero byte: the file is damaged, or is not text");
}

// Settles source.format, and leaves a text format decoded. Returns the encoding, if it has one.
absl::StatusOr<std::string> Recognise(Input& input, Source& source) {
  WALKMAN_RETURN_IF_ERROR(input.Fill(kSniffBytes));
  if (input.bytes().empty()) return BadInput(input.name(), " is empty");
  if (source.format.empty()) {
    WALKMAN_ASSIGN_OR_RETURN(source.format, BinaryFormat(input.name(), input.bytes()));
  }
  if (!source.format.empty() && !FindFormat(source.format)->text) return "";

  WALKMAN_ASSIGN_OR_RETURN(std::string encoding, DecodeText(input, source.encoding));
  WALKMAN_RETURN_IF_ERROR(input.Fill(kSniffBytes));
  const std::string_view start = input.bytes().substr(0, kSniffBytes);
  if (source.format.empty()) WALKMAN_RETURN_IF_ERROR(RefuseMarkup(input.name(), start));
  if (source.separator.empty()) WALKMAN_RETURN_IF_ERROR(RefuseBinary(input.name(), start));
  if (source.format.empty()) {
    source.format = source.separator.empty() && LooksLikeLibsvm(start) ? "libsvm" : "csv";
  }
  return encoding;
}

// Windows-1252 shows only in the cells, so its note comes from the reader, perhaps many times.
void NoteEncoding(const std::string& decoded, std::vector<std::string>& notes) {
  const bool western = std::erase(notes, kWesternNote) > 0;
  if (!western && decoded.empty()) return;
  notes.insert(notes.begin() + 1, western ? kWesternNote : "encoding: " + decoded);
}

// The same bytes under other settings are another table. Stored jobs hold fingerprints, so a
// setting that is not given must add nothing.
std::string SettingsText(const Source& source) {
  std::string text = absl::StrJoin({source.format, source.separator, source.decimal,
                                    source.encoding, source.header, source.sheet, source.na_values},
                                   "\n");
  const auto add = [&](const char* flag, std::initializer_list<std::string> parts) {
    absl::StrAppend(&text, "\n", flag);
    for (const std::string& part : parts) absl::StrAppend(&text, " ", part.size(), ":", part);
  };
  if (!source.sum_row.empty()) add("sum-row", {source.sum_row});
  if (!source.date_order.empty()) add("date-order", {source.date_order});
  for (const Rename& rename : source.renames) add("rename", {rename.from, rename.to});
  for (const Alias& alias : source.aliases) add("alias", {alias.column, alias.from, alias.to});
  return text;
}

absl::Status ReadColumns(Input& input, const Source& source, const ColumnFilter& keep,
                         Table& table) {
  const auto kept = [&](const std::string& name) { return !keep || keep(NewName(source, name)); };
  // Any column may be the one that shows the last row to be sums.
  const bool all = source.sum_row == "drop";
  WALKMAN_RETURN_IF_ERROR(
      FindFormat(source.format)->read(input, source, all ? ColumnFilter() : kept, table));
  if (all) std::erase_if(table.columns, [&](const Column& column) { return !kept(column.name); });
  return ApplyRenames(source, table);
}

}  // namespace

absl::StatusOr<Table> ReadInput(Input input, const Source& given, const ColumnFilter& keep) {
  Source source = given;
  WALKMAN_ASSIGN_OR_RETURN(const std::vector<std::string> packing, Unwrap(input));
  WALKMAN_ASSIGN_OR_RETURN(const std::string encoding, Recognise(input, source));
  if (!source.labels.empty() && source.format != "idx") {
    return BadInput("--labels goes with IDX images, and ", input.name(), " is ", source.format);
  }
  Table table;
  table.file = input.name();
  table.notes.push_back("format: " + source.format);
  table.notes.insert(table.notes.end(), packing.begin(), packing.end());
  WALKMAN_RETURN_IF_ERROR(ReadColumns(input, source, keep, table));
  NoteEncoding(encoding, table.notes);
  table.rows = std::ssize(table.lines);
  for (Column& column : table.columns) FindDates(table, source.date_order, column);
  table.fingerprint =
      Hash(absl::StrCat(table.fingerprint, "\n", SettingsText(source)), input.Fingerprint());
  return table;
}

absl::StatusOr<Table> ReadTable(const Source& source, const ColumnFilter& keep) {
  WALKMAN_RETURN_IF_ERROR(CheckSource(source));
  WALKMAN_ASSIGN_OR_RETURN(Input input, Input::Open(source.path));
  const std::string name = input.name();
  try {
    return ReadInput(std::move(input), source, keep);
  } catch (const std::bad_alloc&) {
    return OutOfMemory(name);
  }
}

}  // namespace walkman::table
