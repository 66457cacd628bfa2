// ReadStat's account of a Stata, SPSS or SAS file, as it passes from a child process to the reader.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "table/isolate.h"
#include "table/signatures.h"

namespace walkman::table {

// Each is followed by its fields. Cells come row by row, after all variables; labels at any time.
enum class StatEvent : uint8_t {
  kLost,      // Never sent: the child has died.
  kShape,     // int64 rows, negative if unknown; int64 variables.
  kVariable,  // Texts: name, format, label set; uint8 is text; int64 bytes; int32 count of ranges
              // of missing values, and two doubles for each.
  kLabel,     // Text label set; double code; text label.
  kNumber,    // Double.
  kText,      // Text.
  kMissingText,  // Text that is declared missing.
  kRagged,       // The file ended in the middle of something.
  kDone,
  kBadEncoding,
  kBadVersion,
};

// The number that stands for the missing value .a, or with no tag for plain ".". As in Stata, these
// lie above all real numbers.
inline constexpr double kLowestGapCode = 0x1p1023;
inline double GapCode(unsigned char tag) {
  return std::bit_cast<double>(std::bit_cast<uint64_t>(kLowestGapCode) + tag);
}

// Sends the events of a file. It stops without kDone if the file is damaged.
void SendStatEvents(StatKind kind, std::string_view bytes, const std::string& encoding,
                    Isolate::Sender& out);

}  // namespace walkman::table
