#include "cli/flags/source_flags.h"

namespace walkman::cli {

void AddSourceFlags(Flags& flags, table::Source& source) {
  flags.Text("--labels", "FILE", "IDX labels, which become the column `label`", source.labels);
  flags.Text("--format", "F", "csv, xlsx, idx or libsvm. Default: from the content", source.format);
  flags.Text("--separator", "C", "One character, tab or space", source.separator);
  flags.Text("--decimal", "C", "The decimal mark: . or ,", source.decimal);
  flags.Text("--encoding", "E", "Such as utf-8, utf-16 or windows-1252", source.encoding);
  flags.Text("--header", "yes|no", "Whether the first row names the columns", source.header);
  flags.Text("--sheet", "NAME", "The sheet of a workbook", source.sheet);
  flags.Text("--na-values", "A,B", "The spellings of a missing value", source.na_values);
}

}  // namespace walkman::cli
