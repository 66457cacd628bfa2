// A data frame as the Python package hands it over, with nothing to guess. All is little-endian,
// and a text is a 32-bit length and then UTF-8.
//
//     "walkman-frame 1\n", the frame's name, 32-bit counts of rows and of columns
//     each column: its name, a doubt, a 32-bit count of texts, each text with a 32-bit rank or -1,
//                  then for each row a 32-bit place among the texts or -1; with no texts, a double
//
// Version 2 has a 32-bit Storage after the texts, and the rows are of that.
#include <bit>
#include <cstring>
#include <map>
#include <numeric>

#include "base/text.h"
#include "table/bounds.h"
#include "table/column_builder.h"
#include "table/formats.h"
#include "table/layout.h"
#include "table/level_names.h"
#include "table/numerals.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view kFrameSignature = "walkman-frame ";

enum Storage : uint32_t {
  kDoubles,
  kPlaces,
  kFloats,
  kDigits,  // Places among texts that are whole numbers, of which some are too long for a double.
};

// After a fault it reads only zeros, so that a caller need not check each step.
class FrameBytes {
 public:
  explicit FrameBytes(Input& input) : input_(input) {}

  std::string_view Take(size_t size) {
    if (status_.ok()) status_ = size <= kMaxRowBytes ? input_.Fill(size) : Damaged();
    if (status_.ok() && input_.bytes().size() < size) status_ = Damaged();
    if (!status_.ok()) return {};
    const std::string_view bytes = input_.bytes().substr(0, size);
    input_.Consume(size);
    return bytes;
  }

  template <typename Value>
  std::vector<Value> Values(size_t count, bool kept = true) {
    std::vector<Value> values;
    while (count > 0) {
      const size_t batch = std::min(count, Input::kBlockBytes / sizeof(Value));
      const std::string_view bytes = Take(batch * sizeof(Value));
      if (bytes.empty()) break;
      count -= batch;
      if (!kept) continue;
      values.resize(values.size() + batch);  // Not all at once: the count may lie.
      std::memcpy(&values[values.size() - batch], bytes.data(), bytes.size());
    }
    return values;
  }

  uint32_t Count() {
    const std::vector<uint32_t> one = Values<uint32_t>(1);
    return one.empty() ? 0 : one[0];
  }
  std::string Text() { return CleanText(Take(Count())); }

  absl::Status Damaged() const { return BadInput(input_.name(), " is a damaged data frame"); }
  const absl::Status& status() const { return status_; }

 private:
  Input& input_;
  absl::Status status_;
};

struct FrameText {
  std::string text;
  int32_t rank;
};

Column NumbersOfFrame(const std::string& name, std::vector<double> numbers, const Source& source) {
  ColumnBuilder builder(name, {}, source.na_values, {source, name});
  builder.Adopt(std::move(numbers));
  builder.Close();
  Table scratch;
  std::move(builder).Finish(scratch);
  return std::move(scratch.columns[0]);
}

std::vector<double> AsTyped(const std::vector<float>& floats) {
  std::vector<double> numbers(floats.size());
  // A whole number is exact as it is, and its shortest text may round it.
  std::ranges::transform(floats, numbers.begin(), [](float cell) {
    return cell == std::floor(cell) ? cell : TypedDecimal(cell);
  });
  return numbers;
}

Column DigitsOfFrame(const std::string& name, const std::vector<FrameText>& texts,
                     const std::vector<int32_t>& places, const Source& source) {
  ColumnBuilder builder(name, {.forced = true}, source.na_values, {source, name});
  Table scratch;
  for (const int32_t place : places) {
    builder.AddCell(place < 0 ? "" : texts[place].text,
                    scratch.lines.emplace_back(scratch.lines.size() + 1));
  }
  builder.Close();
  std::move(builder).Finish(scratch);
  return std::move(scratch.columns[0]);
}

bool IsNamedGap(const std::string& text, const std::vector<std::string>& gaps) {
  const std::optional<double> number = NumberIn(text);
  return std::ranges::any_of(gaps, [&](const std::string& gap) {
    return gap == text || (number && NumberIn(gap) == number);
  });
}

// Text stays text, even if it spells a number or a gap, unless a flag says otherwise.
Column TextsOfFrame(const std::string& name, std::vector<FrameText> texts,
                    std::vector<int32_t> places, const Source& source, const std::string& file) {
  Column column;
  column.name = name;
  const AliasList aliases(source, name);
  const std::vector<std::string> gaps = NamedGaps(source.na_values);
  std::map<std::string, int32_t> codes;
  std::map<std::string, int> spellings;
  const auto settle = [&](const FrameText& given) -> std::pair<int32_t, double> {
    const std::optional<int> alias = aliases.FindText(given.text);
    const std::string& text = alias ? aliases[*alias].to : given.text;
    if (!alias && IsNamedGap(text, gaps)) return {-1, NAN};
    if (text.empty() || (alias && aliases[*alias].number))
      return {-1, alias ? aliases[*alias].number.value_or(NAN) : NAN};
    if (!alias && ++spellings[LevelKey(text, true)] > 1) {
      column.doubt = absl::StrCat(file, ", column ", Quoted(name),
                                  ": two values differ only in letter case, in spaces or as 1.0 "
                                  "does from 1, and would be one level; merge or rename them");
    }
    const auto [entry, fresh] = codes.try_emplace(text, codes.size());
    if (fresh) column.texts.push_back(text), column.ranks.push_back(given.rank);
    column.ranks[entry->second] = std::min(column.ranks[entry->second], given.rank);
    return {entry->second, NAN};
  };
  // An alias may fill the gaps, with a level that comes after the categories.
  texts.push_back({"", texts[0].rank < 0 ? -1 : INT32_MAX});
  std::vector<std::optional<std::pair<int32_t, double>>> cells(texts.size());
  column.numbers.assign(places.size(), NAN);
  for (size_t row = 0; row < places.size(); ++row) {
    const size_t place = places[row] < 0 ? texts.size() - 1 : places[row];
    auto& cell = cells[place];
    if (!cell) cell = settle(texts[place]);
    std::tie(places[row], column.numbers[row]) = *cell;
  }
  if (!column.texts.empty()) column.codes = std::move(places);
  if (std::ranges::any_of(column.ranks, [](int32_t rank) { return rank < 0; }))
    column.ranks.clear();
  return column;
}

}  // namespace

bool LooksLikeFrame(std::string_view start) { return start.starts_with(kFrameSignature); }

absl::Status ReadFrame(Input& input, const Source& source, const ColumnFilter& keep, Table& table) {
  FrameBytes bytes(input);
  if (bytes.Take(kFrameSignature.size()) != kFrameSignature) return bytes.Damaged();
  const std::string version(bytes.Take(2));
  if (version != "1\n" && version != "2\n")
    return BadInput(input.name(), " is a data frame of a later format; upgrade walkman");
  table.file = Printable(bytes.Text());
  const uint32_t rows = bytes.Count();
  const uint32_t width = bytes.Count();
  WALKMAN_RETURN_IF_ERROR(bytes.status());
  if (width == 0 || width > kMaxColumns)
    return BadInput(table.file, " must have from 1 to ", kMaxColumns, " columns");
  Twins twins;
  std::vector<size_t> kept_places;
  for (uint32_t j = 0; j < width; ++j) {
    std::string name = bytes.Text();
    if (name.empty()) name = DefaultName(j);
    twins.Separate(table.file, source, name, j);
    table.header.push_back(name);
    const std::string doubt = Printable(bytes.Text());
    std::vector<FrameText> texts;
    for (uint32_t left = bytes.Count(); left > 0 && bytes.status().ok(); --left)
      texts.push_back({bytes.Text(), static_cast<int32_t>(bytes.Count())});
    const bool kept = !keep || keep(name);
    WALKMAN_RETURN_IF_ERROR(CheckTableSize(table.file, rows, std::ssize(kept_places) + 1));
    const uint32_t storage = version != "1\n" ? bytes.Count() : texts.empty() ? kDoubles : kPlaces;
    if (storage > kDigits || texts.empty() != (storage == kDoubles || storage == kFloats))
      return bytes.Damaged();
    std::vector<double> numbers = storage == kFloats
                                      ? AsTyped(bytes.Values<float>(rows, kept))
                                      : bytes.Values<double>(texts.empty() ? rows : 0, kept);
    std::vector<int32_t> places = bytes.Values<int32_t>(texts.empty() ? 0 : rows, kept);
    WALKMAN_RETURN_IF_ERROR(bytes.status());
    const auto strays = [&](int32_t place) { return place < -1 || place >= std::ssize(texts); };
    if (std::ranges::any_of(places, strays)) return bytes.Damaged();
    if (!kept) continue;
    kept_places.push_back(j);
    Column& column = table.columns.emplace_back(
        texts.empty() ? NumbersOfFrame(name, std::move(numbers), source)
        : storage == kDigits
            ? DigitsOfFrame(name, texts, places, source)
            : TextsOfFrame(name, std::move(texts), std::move(places), source, table.file));
    if (!doubt.empty())
      column.doubt = absl::StrCat(table.file, ", column ", Quoted(name), ": ", doubt);
  }
  for (size_t k = 0; k < kept_places.size(); ++k) {
    if (std::string doubt = twins.Doubt(kept_places[k]); !doubt.empty())
      table.columns[k].doubt = std::move(doubt);
  }
  table.lines.resize(rows);
  std::iota(table.lines.begin(), table.lines.end(), 1);
  WALKMAN_RETURN_IF_ERROR(input.Fill(1));
  return input.bytes().empty() ? absl::OkStatus() : bytes.Damaged();
}

}  // namespace walkman::table
