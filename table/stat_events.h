// An account of a Stata, SPSS or SAS file, as it passes from a child process to the reader.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "table/isolate.h"
#include "table/signatures.h"
#include "table/spss_dictionary.h"

namespace walkman::table {

// Each is followed by its fields. Cells come row by row, after all variables; labels at any time.
// Texts are still in the file's encoding.
enum class StatEvent : uint8_t {
  kLost,      // Never sent: the child has died.
  kShape,     // int64 rows, negative if unknown; int64 variables.
  kVariable,  // Texts: name, format, label set; uint8 is text; int64 bytes; int32 count of ranges
              // of missing values, and two doubles for each.
  kLabel,     // Text label set; double code; text label.
  kNumber,    // Double.
  kText,      // Text.
  kMissingText,  // Text that is declared missing.
  kDeletedRow,   // In place of its cells.
  kRagged,       // The file ended in the middle of something.
  kDone,
  // These end the account in place of kDone.
  kCutShort,    // The file lacks something that it declares.
  kUnreadable,  // Text reason. The file may be sound.
  kBadVersion,
};

// The number that stands for the missing value .a, or with no tag for plain ".". As in Stata, these
// lie above all real numbers.
inline constexpr double kLowestGapCode = 0x1p1023;
inline double GapCode(unsigned char tag) {
  return std::bit_cast<double>(std::bit_cast<uint64_t>(kLowestGapCode) + tag);
}

struct StatVariableEvent {
  std::string_view name{};
  std::string_view format{};
  std::string_view label_set{};
  bool text = false;
  uint64_t bytes = 0;
  std::vector<std::pair<double, double>> missing{};
};

void SendShape(Isolate::Sender& out, int64_t rows, int64_t variables);
void SendVariable(Isolate::Sender& out, const StatVariableEvent& variable);
void SendUnreadable(Isolate::Sender& out, std::string_view reason);

// Sends ReadStat's account of any file but a SAS data set. `spss` is null unless it is a .sav or
// .zsav file.
void SendStatEvents(StatKind kind, std::string_view bytes, const SpssDictionary* spss,
                    Isolate::Sender& out);

}  // namespace walkman::table
