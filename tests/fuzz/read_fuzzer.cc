// A libFuzzer target for every reader. The first line of an input holds one-letter switches (see
// SourceFor and FileFor) and the rest is the file.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <set>

#include "absl/strings/str_split.h"
#include "table/compound_file.h"
#include "table/formats.h"
#include "table/unicode.h"
#include "tests/fuzz/require.h"
#include "tests/table/pack.h"
#include "tests/table/stat_writer.h"
#include "tests/table/xls_writer.h"

namespace walkman::table {
namespace {

bool Has(std::string_view switches, char letter) {
  return switches.find(letter) != std::string_view::npos;
}

Source SourceFor(std::string_view switches) {
  Source source;
  if (Has(switches, 'c')) source.format = "csv";
  if (Has(switches, 'l')) source.format = "libsvm";
  if (Has(switches, 'i')) source.format = "idx";
  if (Has(switches, ';')) source.separator = ";";
  if (Has(switches, ' ')) source.separator = "space";
  if (Has(switches, '.')) source.decimal = ".";
  if (Has(switches, ',')) source.decimal = ",";
  if (Has(switches, 'e')) source.encoding = "SHIFT_JIS";
  if (Has(switches, 'y')) source.header = "yes";
  if (Has(switches, 'n')) source.header = "no";
  if (Has(switches, '2')) source.sheet = "2";
  if (Has(switches, '9')) source.na_values = "9,x";
  if (Has(switches, 'd')) source.sum_row = "drop";
  if (Has(switches, 'a')) {
    source.renames = {{"b", "beta"}};
    source.aliases = {{"a", "1", "one"},
                      {"a", "x", "2"},
                      {"a", "Yes", "No"},
                      {"beta", "", "0"},
                      {"b", "2", "NA"}};
    source.allow_absent_columns = true;
  }
  return source;
}

// "S" and a byte that picks the format.
bool IsStatInput(std::string_view switches) { return switches.size() >= 2 && switches[0] == 'S'; }

// A statistics file costs a process, and under ASan as much time as a hundred other inputs. So
// after the seeds, they get about half of the time.
bool Affordable(std::string_view switches) {
  constexpr int64_t kCost = 100;
  static int64_t credit = 20 * kCost;
  ++credit;
  if (!IsStatInput(switches)) return true;
  if (credit < kCost) return false;
  credit -= kCost;
  return true;
}

// Each three bytes of `patches` are a place in `file`, and the byte to put there.
std::string Patched(std::string file, std::string_view patches) {
  for (; patches.size() >= 3; patches.remove_prefix(3)) {
    file[LittleEndian(patches, 0, 2) % file.size()] = patches[2];
  }
  return file;
}

// Mutations would not survive a checksum, so files are packed after them.
std::string FileFor(std::string_view switches, std::string bytes) {
  if (Has(switches, 'x')) {
    std::vector<std::string> lines = absl::StrSplit(bytes, '\n');
    lines.resize(5);
    WorkbookParts book{lines[0], lines[1], lines[2], lines[3]};
    if (!lines[4].empty()) book.sheets = lines[4];
    bytes = book.Pack();
  }
  if (Has(switches, 'b')) bytes = Xls("", bytes);
  if (Has(switches, 'B')) bytes = Patched(SampleXls(), bytes);
  if (IsStatInput(switches)) {
    bytes =
        Patched(WriteStat(kStatFormats[static_cast<uint8_t>(switches[1]) % std::size(kStatFormats)],
                          SampleVariables()),
                bytes);
  }
  if (Has(switches, 'z')) bytes = Zip({{"table", bytes}, {"__MACOSX/._table", ""}});
  return Has(switches, 'g') ? Gzip(bytes) : bytes;
}

// The promises of table.h.
void CheckColumn(const Column& column, int64_t rows) {
  REQUIRE(!column.name.empty() && GuessScript(column.name) == Script::kUtf8);
  REQUIRE(std::ssize(column.numbers) == rows);
  REQUIRE(std::ssize(column.codes) == (column.texts.empty() ? 0 : rows));
  REQUIRE(std::set(column.texts.begin(), column.texts.end()).size() == column.texts.size());
  for (const std::string& text : column.texts) {
    REQUIRE(!text.empty() && Trim(text) == text && GuessScript(text) == Script::kUtf8);
  }
  std::set<double> codes;
  for (const Column::Label& label : column.labels) {
    REQUIRE(codes.empty() || label.code > *codes.rbegin());
    REQUIRE(!label.text.empty() && GuessScript(label.text) == Script::kUtf8);
    codes.insert(label.code);
  }
  for (const Column::GapWord& word : column.gap_words) {
    REQUIRE(word.rows > 0 && word.rows == std::ssize(word.at) && column.IsGap(word.at.back()));
  }
  REQUIRE(!column.respelling || column.respelling->line < column.respelling->other_line);
  for (int64_t row = 0; row < rows; ++row) {
    REQUIRE(codes.empty() || column.IsGap(row) || codes.contains(column.numbers[row]));
    if (!column.IsText(row)) continue;
    REQUIRE(column.codes[row] < std::ssize(column.texts) && std::isnan(column.numbers[row]));
  }
}

void CheckSparse(const SparseRows& sparse, int64_t rows) {
  REQUIRE(std::ssize(sparse.starts) == rows + 1);
  REQUIRE(sparse.starts.back() == std::ssize(sparse.values));
  REQUIRE(sparse.indices.size() == sparse.values.size());
  for (int64_t row = 0; row < rows; ++row) {
    int32_t previous = -1;
    for (int64_t k = sparse.starts[row]; k < sparse.starts[row + 1]; ++k) {
      REQUIRE(sparse.indices[k] > previous && std::isfinite(sparse.values[k]));
      previous = sparse.indices[k];
    }
  }
}

void CheckTable(const Table& table) {
  REQUIRE(std::ssize(table.lines) == table.rows);
  REQUIRE(std::is_sorted(table.lines.begin(), table.lines.end()));
  REQUIRE(!table.columns.empty() && table.columns.size() == table.header.size());
  std::set<std::string> keys;
  for (const Column& column : table.columns) {
    CheckColumn(column, table.rows);
    REQUIRE(keys.insert(NameKey(column.name)).second);
  }
  if (table.sparse) CheckSparse(*table.sparse, table.rows);
}

bool SameCells(const Column& a, const Column& b) {
  const auto same = [](double x, double y) { return x == y || (std::isnan(x) && std::isnan(y)); };
  return a.codes == b.codes && a.texts == b.texts && a.doubt == b.doubt &&
         std::equal(a.numbers.begin(), a.numbers.end(), b.numbers.begin(), b.numbers.end(), same);
}

void Fuzz(std::string_view input) {
  const std::string_view switches = input.substr(0, input.find('\n'));
  input.remove_prefix(std::min(input.size(), switches.size() + 1));
  if (!Affordable(switches)) return;
  const std::string file = FileFor(switches, std::string(input));
  const auto read = [&](const ColumnFilter& keep) {
    return ReadInput(Input::FromBytes("data", file), SourceFor(switches), keep);
  };
  const absl::StatusOr<Table> table = read({});
  if (!table.ok()) {
    REQUIRE(absl::IsInvalidArgument(table.status()));
    // A data frame goes by the name that it holds, since its file has none.
    REQUIRE(MessageOf(table.status()).starts_with("data") || LooksLikeFrame(input));
    return;
  }
  CheckTable(*table);
  if (table->rows > 0) CheckTable(table->Select({table->rows - 1}));

  // Leaving columns out never changes how another is read.
  const Column& last = table->columns.back();
  const absl::StatusOr<Table> alone =
      read([&](const std::string& name) { return name == last.name; });
  REQUIRE(alone.ok() && alone->columns.size() == 1 && SameCells(alone->columns[0], last));
}

}  // namespace
}  // namespace walkman::table

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  walkman::table::Fuzz({data, size});
  return 0;
}
