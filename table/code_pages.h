// The numbers by which binary files name their encoding, and the decoding of their texts.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/status.h"

namespace walkman::table {

// iconv's name for a Windows code page, as SPSS and Excel 95 declare one. iconv may lack it.
std::string WindowsEncoding(uint64_t code_page);

// The same for the code in the header of a SAS data set. Empty if the text needs no decoding.
std::string SasEncoding(uint8_t code);

// Decodes the short texts of one file, each by itself.
class TextDecoder {
 public:
  // With no encoding, texts stay as they are, for CleanText to read as UTF-8 or Windows-1252.
  explicit TextDecoder(std::string encoding = "");

  // For the user's --encoding, which must be known.
  static absl::StatusOr<TextDecoder> Given(const std::string& encoding);

  bool known() const { return encoding_.empty() || converter_ != nullptr; }

  // UTF-8 that lasts until the next call, or nothing if the bytes are not valid. Only ASCII is
  // valid in an unknown encoding. If the text fills its field, a last character that is cut short
  // is dropped. In a shorter text, that is a sign of another encoding.
  std::optional<std::string_view> Decode(std::string_view bytes, bool fills_field);

  // Ends a sentence about a text that Decode refused: "is not valid CP949; name ...".
  std::string Complaint() const;

 private:
  std::string encoding_;
  std::shared_ptr<void> converter_;
  std::string buffer_;
};

}  // namespace walkman::table
