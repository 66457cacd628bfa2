#include "table/sas_description.h"

#include "table/bounds.h"

namespace walkman::table {
namespace {

// A part of the description starts with a small negative word, which says what it is.
enum SasPart : int8_t { kSasNames = -1, kSasTexts = -3, kSasPlaces = -4, kSasLowestList = -8 };
constexpr int32_t kSasCounts = -1024;
constexpr int32_t kSasFormat = -1026;
// Two parts start with these instead, whatever the byte order and the size of a word.
constexpr std::string_view kSasRowSize = "\xf7\xf7\xf7\xf7";
constexpr std::string_view kSasColumnCount = "\xf6\xf6\xf6\xf6";

// The parts as they are found, since a name may come before the text that it points into.
class SasParts {
 public:
  explicit SasParts(const SasPages& file) : file_(file), word_(file.word()) {}

  void Take(const SasSlot& slot) {
    const std::string_view bytes = slot.bytes;
    if (slot.state != SasSlot::kPlain || bytes.size() < 2 * word_ ||
        IsPlainSasRow(file_, slot, file_.Word(row_size_, 5))) {
      return;
    }
    if (bytes.starts_with(kSasRowSize) && row_size_.empty()) row_size_ = bytes;
    if (bytes.starts_with(kSasColumnCount) && columns_ == 0) columns_ = file_.Word(bytes, 1);
    const auto part = static_cast<int32_t>(file_.Word(bytes, 0));
    if (part == kSasTexts) texts_.push_back(bytes.substr(word_));
    if (part == kSasNames) Split(bytes, 8, names_);
    if (part == kSasPlaces) Split(bytes, word_ + 8, places_);
    if (part == kSasFormat) formats_.push_back(bytes);
  }

  std::optional<SasDescription> Join() const {
    SasDescription all;
    all.row_bytes = file_.Word(row_size_, 5);
    all.rows = file_.Word(row_size_, 6);
    all.deleted_rows = file_.Word(row_size_, 7);
    all.mixed_page_rows = file_.Word(row_size_, 15);
    if (all.row_bytes == 0 || all.row_bytes > kMaxRowBytes || all.rows > INT64_MAX ||
        all.deleted_rows > all.rows || columns_ == 0 || columns_ > names_.size() ||
        columns_ > places_.size()) {
      return {};
    }
    constexpr size_t kMethodFromEnd = 118;
    all.ross_compressed = row_size_.size() >= kMethodFromEnd &&
                          Text(row_size_, row_size_.size() - kMethodFromEnd) == "SASYZCR2";
    for (size_t j = 0; j < columns_; ++j) {
      const std::optional<SasDescription::Variable> variable = VariableAt(j, all.row_bytes);
      if (!variable) return {};
      all.variables.push_back(*variable);
    }
    return all;
  }

 private:
  // A list has an entry for each of some columns, between a head and a tail of one size.
  void Split(std::string_view list, size_t size, std::vector<std::string_view>& entries) const {
    for (size_t at = word_ + 8; at + size + word_ + 4 <= list.size(); at += size) {
      entries.push_back(list.substr(at, size));
    }
  }

  // Follows the reference at `at`: the number of a block of texts, an offset and a size.
  std::optional<std::string_view> Text(std::string_view bytes, size_t at) const {
    const size_t block = file_.Whole(bytes, at, 2);
    const size_t offset = file_.Whole(bytes, at + 2, 2);
    const size_t size = file_.Whole(bytes, at + 4, 2);
    if (size == 0) return "";
    if (block >= texts_.size() || offset + size > texts_[block].size()) return {};
    return texts_[block].substr(offset, size);
  }

  std::optional<SasDescription::Variable> VariableAt(size_t j, size_t row_bytes) const {
    constexpr uint64_t kNumber = 1, kText = 2;
    const std::optional<std::string_view> name = Text(names_[j], 0);
    const std::optional<std::string_view> format =
        Text(j < formats_.size() ? formats_[j] : "", 22 + 3 * word_);
    const uint64_t offset = file_.Word(places_[j], 0);
    const uint64_t width = file_.Whole(places_[j], word_, 4);
    const uint64_t type = file_.Whole(places_[j], word_ + 6, 1);
    const bool typed =
        (type == kText && width <= INT16_MAX) || (type == kNumber && width >= 3 && width <= 8);
    if (!name || !format || !typed || offset > row_bytes || width > row_bytes - offset) return {};
    return {{*name, *format, type == kText, offset, width}};
  }

  const SasPages& file_;
  const size_t word_;
  std::string_view row_size_;
  uint64_t columns_ = 0;
  std::vector<std::string_view> texts_;
  std::vector<std::string_view> names_;
  std::vector<std::string_view> places_;
  std::vector<std::string_view> formats_;
};

}  // namespace

std::optional<SasDescription> DescribeSas(const SasPages& file) {
  SasParts parts(file);
  for (size_t index = 0; index < file.size(); ++index) {
    const SasPage page = file.Page(index);
    for (size_t k = 0; k < page.slots; ++k) parts.Take(file.Slot(page, k));
  }
  return parts.Join();
}

bool IsPlainSasRow(const SasPages& file, const SasSlot& slot, size_t row_bytes) {
  const std::string_view bytes = slot.bytes;
  if (!slot.may_be_row || bytes.empty() || bytes.size() != row_bytes ||
      bytes.starts_with(kSasRowSize) || bytes.starts_with(kSasColumnCount)) {
    return false;
  }
  const uint64_t first = file.Word(bytes, 0);
  const int64_t part = file.word() == 4 ? static_cast<int32_t>(first) : static_cast<int64_t>(first);
  // A number such as 0.9999999999999999 starts like one of these, which also state their size.
  if (part == kSasNames || part == kSasTexts || part == kSasPlaces) {
    return file.Whole(bytes, file.word(), 2) + 2 * file.word() + 4 != bytes.size();
  }
  return part != kSasCounts && part != kSasFormat && (part >= 0 || part < kSasLowestList);
}

}  // namespace walkman::table
