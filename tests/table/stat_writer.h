// Makes Stata, SPSS and SAS files with ReadStat's writer, for the tests and the fuzzer.
#pragma once

#include <readstat.h>

#include <cmath>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "absl/strings/ascii.h"

namespace walkman::table {

enum class StatFormat { kDta114, kDta118, kSav, kZsav, kPor, kSas7bdat, kXpt5, kXpt8 };

inline constexpr StatFormat kStatFormats[] = {
    StatFormat::kDta114, StatFormat::kDta118,   StatFormat::kSav,  StatFormat::kZsav,
    StatFormat::kPor,    StatFormat::kSas7bdat, StatFormat::kXpt5, StatFormat::kXpt8};

struct StatVariable {
  using Cell =
      std::variant<double, std::string, char>;  // NaN is missing; a char tags a missing value.

  std::string name{};
  std::vector<Cell> cells{};
  readstat_type_t type = READSTAT_TYPE_DOUBLE;
  std::string format{};
  std::map<int, std::string> labels{};
  std::vector<std::pair<double, double>> missing{};
  std::string missing_text{};
  size_t width = 8;
};

inline void DeclareVariable(readstat_writer_t* writer, bool stata, const StatVariable& given) {
  readstat_variable_t* const variable =
      readstat_add_variable(writer, given.name.c_str(), given.type,
                            given.type == READSTAT_TYPE_STRING || !stata ? given.width : 0);
  if (!given.format.empty()) readstat_variable_set_format(variable, given.format.c_str());
  for (const auto& [from, to] : given.missing) {
    from == to ? readstat_variable_add_missing_double_value(variable, from)
               : readstat_variable_add_missing_double_range(variable, from, to);
  }
  if (!given.missing_text.empty())
    readstat_variable_add_missing_string_value(variable, given.missing_text.c_str());
  if (given.labels.empty()) return;
  readstat_label_set_t* const set = readstat_add_label_set(
      writer, stata ? READSTAT_TYPE_INT32 : READSTAT_TYPE_DOUBLE, given.name.c_str());
  for (const auto& [code, text] : given.labels) {
    stata ? readstat_label_int32_value(set, code, text.c_str())
          : readstat_label_double_value(set, code, text.c_str());
  }
  readstat_variable_set_label_set(variable, set);
}

inline readstat_error_t InsertCell(readstat_writer_t* writer, int index,
                                   const StatVariable::Cell& cell) {
  const readstat_variable_t* const variable = readstat_get_variable(writer, index);
  if (const auto* text = std::get_if<std::string>(&cell))
    return readstat_insert_string_value(writer, variable, text->c_str());
  if (const auto* tag = std::get_if<char>(&cell))
    return readstat_insert_tagged_missing_value(writer, variable, *tag);
  const double number = std::get<double>(cell);
  if (std::isnan(number)) return readstat_insert_missing_value(writer, variable);
  return variable->type == READSTAT_TYPE_FLOAT
             ? readstat_insert_float_value(writer, variable, static_cast<float>(number))
             : readstat_insert_double_value(writer, variable, number);
}

// Empty if the writer refuses.
inline std::string WriteStat(StatFormat format, std::vector<StatVariable> variables) {
  using enum StatFormat;
  std::string bytes;
  readstat_writer_t* const writer = readstat_writer_init();
  readstat_set_data_writer(writer, [](const void* data, size_t size, void* out) -> ssize_t {
    static_cast<std::string*>(out)->append(static_cast<const char*>(data), size);
    return size;
  });
  readstat_writer_set_file_timestamp(writer, 1'700'000'000);
  const bool stata = format == kDta114 || format == kDta118;
  for (StatVariable& variable : variables) {
    if (format == kPor) variable.name = absl::AsciiStrToUpper(variable.name);
    DeclareVariable(writer, stata, variable);
  }
  const std::map<StatFormat, int> versions = {
      {kDta114, 114}, {kDta118, 118}, {kXpt5, 5}, {kXpt8, 8}};
  if (versions.contains(format))
    readstat_writer_set_file_format_version(writer, versions.at(format));
  if (format == kSav) readstat_writer_set_compression(writer, READSTAT_COMPRESS_ROWS);
  if (format == kZsav) readstat_writer_set_compression(writer, READSTAT_COMPRESS_BINARY);
  const auto begin = stata                               ? readstat_begin_writing_dta
                     : format == kSav || format == kZsav ? readstat_begin_writing_sav
                     : format == kPor                    ? readstat_begin_writing_por
                     : format == kSas7bdat               ? readstat_begin_writing_sas7bdat
                                                         : readstat_begin_writing_xport;
  const size_t rows = variables[0].cells.size();
  bool ok = begin(writer, &bytes, rows) == READSTAT_OK;
  for (size_t row = 0; ok && row < rows; ++row) {
    ok = readstat_begin_row(writer) == READSTAT_OK;
    for (int j = 0; ok && j < std::ssize(variables); ++j) {
      ok = InsertCell(writer, j, variables[j].cells[row]) == READSTAT_OK;
    }
    ok = ok && readstat_end_row(writer) == READSTAT_OK;
  }
  ok = ok && readstat_end_writing(writer) == READSTAT_OK;
  readstat_writer_free(writer);
  return ok ? bytes : "";
}

inline std::vector<StatVariable> SampleVariables() {
  return {{.name = "a", .cells = {1.0, 0.0, 1.0}, .labels = {{0, "No"}, {1, "Yes"}}},
          {.name = "b", .cells = {-2.5, NAN, 1e6}},
          {.name = "c", .cells = {"x", "", "y, \"z\""}, .type = READSTAT_TYPE_STRING}};
}

}  // namespace walkman::table
