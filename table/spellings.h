// A site's own spellings: --rename for a column's name and --alias for a cell.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "table/read.h"

namespace walkman::table {

// "FROM=TO" and "COLUMN:FROM=TO". Any part may stand in double quotes, with "" for a quote.
absl::StatusOr<Rename> ParseRename(std::string_view text);
absl::StatusOr<Alias> ParseAlias(std::string_view text);

// What the file's column `name` is read as.
std::string NewName(const Source& source, const std::string& name);

// Renames the columns of a table that has just been read, and checks the flags against them.
absl::Status ApplyRenames(const Source& source, Table& table);

// The aliases of one column. The functions that find one return its index.
class AliasList {
 public:
  struct Entry {
    bool gap() const { return to.empty(); }

    Alias given;
    std::string to;                // Clean, and empty for a gap.
    std::optional<double> number;  // If `to` is one.
  };

  AliasList() = default;
  // Those for the column that the file calls `name`.
  AliasList(const Source& source, const std::string& name);

  // Lets the alias for `text`, if there is one, match `number` too.
  void MatchAlso(std::string_view text, double number);

  // FROM is this text, or else differs from it only in letter case and stray spaces.
  std::optional<int> FindText(std::string_view cell) const;
  // FROM is this number, and is not spelt as only a code would be: 038.9 or 250.10.
  std::optional<int> FindNumber(double number) const;
  // For a cell that was stored as a number, or as a gap (NaN), and has no text of its own.
  std::optional<int> FindStored(double number) const;

  std::string UnusedNote(int index) const;

  const Entry& operator[](int index) const { return entries_[index]; }
  int size() const { return static_cast<int>(entries_.size()); }
  bool empty() const { return entries_.empty(); }

 private:
  void Add(const Alias& alias);

  std::vector<Entry> entries_;
  std::unordered_map<std::string, int> by_text_;
  std::unordered_map<std::string, int> by_key_;
  std::unordered_map<double, int> by_number_;
};

}  // namespace walkman::table
