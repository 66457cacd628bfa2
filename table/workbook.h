// What the sheets of a workbook share, whether it is .xlsx or .xls.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace walkman::table {

struct Workbook {
  struct Sheet {
    std::string name;
    bool hidden = false;
    std::string part;   // Where it is in an .xlsx file,
    size_t offset = 0;  // or in an .xls file.
  };

  // How a number is shown.
  enum class Style { kNumber, kDate, kDateAndTime, kTime, kDuration };

  // What a date's count of days starts from.
  enum class Calendar {
    k1900,  // Day 1 is 1 January 1900, and day 60 is a 29 February that never was.
    k1904,  // Day 0 is 1 January 1904.
    kIso,   // Day 0 is 30 December 1899. From March 1900 on, it agrees with k1900.
  };

  // Adds the next cell style. Any custom format that it uses is in `formats` by now.
  void AddStyle(size_t format_id);

  std::vector<Sheet> sheets;
  std::vector<std::string> strings;
  std::map<size_t, Style> formats;  // The custom ones, by id.
  std::vector<Style> styles;
  Calendar calendar = Calendar::k1900;
  // Whether it seems to come from a program that writes formulas without working them out.
  bool uncalculated = true;
};

// What a format code, such as dd/mm/yyyy, shows.
Workbook::Style StyleOfFormat(std::string_view code);

// A whole text as an index, or nothing.
std::optional<size_t> ParseIndex(std::string_view text);

// UTF-8, with U+FFFD for half a surrogate pair and without zeros.
std::string FromUtf16(std::u16string_view units);

}  // namespace walkman::table
