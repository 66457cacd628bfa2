#include "cli/flags/source_flags.h"

#include "table/spellings.h"

namespace walkman::cli {

void AddSourceFlags(Flags& flags, table::Source& source) {
  flags.Text("--labels", "FILE", "IDX labels, which become the column `label`", source.labels);
  flags.Text("--format", "F",
             "csv, xlsx, xls, stata, spss, sas, idx or libsvm. Default: from the content",
             source.format);
  flags.Text("--separator", "C", "One character, tab or space", source.separator);
  flags.Text("--decimal", "C", "The decimal mark: . or ,", source.decimal);
  flags.Text("--encoding", "E", "Such as utf-8, utf-16 or windows-1252", source.encoding);
  flags.Text("--header", "yes|no", "Whether the first row names the columns", source.header);
  flags.Text("--sheet", "NAME", "The sheet of a workbook", source.sheet);
  flags.Text("--na-values", "A,B", "The spellings of a missing value", source.na_values);
  flags.Text("--date-order", "dmy|mdy|ymd",
             "For a column of dates whose own cells do not settle it", source.date_order);
  flags.Text("--sum-row", "drop|keep", "What to do with a last row that sums those above",
             source.sum_row);
  flags
      .Add("--rename", "FROM=TO", "Read the column FROM as TO; may be repeated",
           [&source](const std::string& text) {
             WALKMAN_ASSIGN_OR_RETURN(table::Rename rename, table::ParseRename(text));
             source.renames.push_back(std::move(rename));
             return absl::OkStatus();
           })
      .repeats = true;
  flags
      .Add("--alias", "COLUMN:FROM=TO", "Read that value of the column as TO; may be repeated",
           [&source](const std::string& text) {
             WALKMAN_ASSIGN_OR_RETURN(table::Alias alias, table::ParseAlias(text));
             source.aliases.push_back(std::move(alias));
             return absl::OkStatus();
           })
      .repeats = true;
}

}  // namespace walkman::cli
