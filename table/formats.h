// One reader for each format. A reader takes `input` to its end, and fills in all of `table` but
// `file`, `rows` and `fingerprint`.
#pragma once

#include <string_view>
#include <vector>

#include "table/input.h"
#include "table/read.h"

namespace walkman::table {

// Recognises the format of `input` and reads it: ReadTable, but for opening the file.
absl::StatusOr<Table> ReadInput(Input input, const Source& given, const ColumnFilter& keep);

// `input` is UTF-8 for these two.
absl::Status ReadDelimited(Input& input, const Source& source, const ColumnFilter& keep,
                           Table& table);
absl::Status ReadLibsvm(Input& input, const Source& source, const ColumnFilter& keep, Table& table);
bool LooksLikeLibsvm(std::string_view start);

// Also sets `fingerprint` to that of the labels.
absl::Status ReadIdx(Input& input, const Source& source, const ColumnFilter& keep, Table& table);
bool LooksLikeIdx(std::string_view start);

// Also sets `file` to the frame's own name.
absl::Status ReadFrame(Input& input, const Source& source, const ColumnFilter& keep, Table& table);
bool LooksLikeFrame(std::string_view start);

absl::Status ReadXlsx(Input& input, const Source& source, const ColumnFilter& keep, Table& table);
absl::Status ReadXls(Input& input, const Source& source, const ColumnFilter& keep, Table& table);

// Stata, SPSS and SAS.
absl::Status ReadStatFile(Input& input, const Source& source, const ColumnFilter& keep,
                          Table& table);

// Where in delimited text its table was found.
struct Placement {
  int64_t header_line = 0;     // 0 if there is none.
  std::vector<size_t> fields;  // For each column kept, counted from 0.
};

// ReadDelimited, for a reader that has more to say about the cells.
absl::StatusOr<Placement> ReadPlaced(Input& input, const Source& source, const ColumnFilter& keep,
                                     Table& table);

}  // namespace walkman::table
