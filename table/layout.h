// Finds the table in a delimited file: titles above it, its header, and columns that hold no data.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "table/read.h"
#include "table/sample.h"

namespace walkman::table {

struct Layout {
  struct Field {
    enum class Role {
      kData,
      kIndex,  // Row names from pandas or R.
      kBlank,  // No name, and nothing in the sample.
    };
    Role role = Role::kData;
    std::string name;   // For kData. No two share a NameKey.
    std::string doubt;  // As in Column.
  };

  std::vector<Field> fields;  // Every row has these, and perhaps empty ones after them.
  size_t first_row = 0;       // The index of the first row of data in the sample.
  int64_t header_line = 0;    // 0 if there is none.
  std::vector<std::string> notes;
};

// `sample` is not empty.
absl::StatusOr<Layout> FindLayout(SampleRows sample, const std::string& file, const Source& source);

// Columns that share a name get distinct ones, and neither may be used until --rename has told
// them apart.
class Twins {
 public:
  // Takes each column in turn. "age" may become "age (column 3)".
  void Separate(const std::string& where, const Source& source, std::string& name, size_t column);

  std::string Doubt(size_t column) const;

 private:
  std::unordered_map<std::string, size_t> owners_;
  std::unordered_map<size_t, std::string> doubts_;
};

// "x1" for 0: the name of a column that has none.
std::string DefaultName(int64_t column);

}  // namespace walkman::table
