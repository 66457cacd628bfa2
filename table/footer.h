// What a database client prints around the rows of a query.
#pragma once

#include <cstdint>
#include <string_view>

#include "table/table.h"

namespace walkman::table {

// Whether a line only underlines the header, as "----+----" does.
bool IsRule(std::string_view line);

// The line that ends a table, such as "(120 rows)" or "120 rows selected.", and timings after it.
class Footer {
 public:
  // Whether this record, the next of the file, is part of the footer.
  bool Takes(std::string_view text, int64_t line, bool blank);

  int64_t line() const { return line_; }  // 0 if none has been met.

  // Adds to the table's notes, once its `lines` are filled in.
  void Note(Table& table) const;

 private:
  int64_t line_ = 0;
  int64_t count_ = 0;
};

}  // namespace walkman::table
