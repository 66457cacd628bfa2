#include "table/code_pages.h"

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "absl/strings/ascii.h"
#include "base/text.h"

namespace walkman::table {
namespace {

// Those that iconv does not call CP and the number.
constexpr std::pair<uint64_t, const char*> kNamedCodePages[] = {{708, "ASMO-708"},
                                                                {10000, "MACINTOSH"},
                                                                {10007, "MAC-CYRILLIC"},
                                                                {10017, "MAC-UK"},
                                                                {10029, "MAC-CENTRALEUROPE"},
                                                                {10079, "MAC-IS"},
                                                                {20127, "US-ASCII"},
                                                                {20866, "KOI8-R"},
                                                                {20932, "EUC-JP"},
                                                                {20936, "GBK"},
                                                                {20949, "EUC-KR"},
                                                                {21866, "KOI8-U"},
                                                                {38598, "ISO-8859-8"},
                                                                {50220, "ISO-2022-JP"},
                                                                {50221, "ISO-2022-JP-2"},
                                                                {50222, "ISO-2022-JP"},
                                                                {50225, "ISO-2022-KR"},
                                                                {50227, "ISO-2022-CN"},
                                                                {50229, "ISO-2022-CN"},
                                                                {51932, "EUC-JP"},
                                                                {51936, "GBK"},
                                                                {51949, "EUC-KR"},
                                                                {51950, "EUC-TW"},
                                                                {54936, "GB18030"},
                                                                {65000, "UTF-7"},
                                                                {65001, "UTF-8"}};

// Where SAS writes characters beyond the encoding that it names, this has the wider one.
constexpr std::pair<uint8_t, const char*> kSasEncodings[] = {{28, "US-ASCII"},
                                                             {29, "ISO-8859-1"},
                                                             {30, "ISO-8859-2"},
                                                             {31, "ISO-8859-3"},
                                                             {32, "ISO-8859-4"},
                                                             {33, "ISO-8859-5"},
                                                             {34, "ISO-8859-6"},
                                                             {35, "ISO-8859-7"},
                                                             {36, "ISO-8859-8"},
                                                             {37, "ISO-8859-9"},
                                                             {38, "ISO-8859-10"},
                                                             {39, "ISO-8859-11"},
                                                             {40, "ISO-8859-15"},
                                                             {41, "CP437"},
                                                             {42, "CP850"},
                                                             {43, "CP852"},
                                                             {44, "CP857"},
                                                             {45, "CP858"},
                                                             {46, "CP862"},
                                                             {47, "CP864"},
                                                             {48, "CP865"},
                                                             {49, "CP866"},
                                                             {50, "CP869"},
                                                             {51, "CP874"},
                                                             {52, "CP921"},
                                                             {53, "CP922"},
                                                             {54, "CP1129"},
                                                             {55, "CP720"},
                                                             {56, "CP737"},
                                                             {57, "CP775"},
                                                             {58, "CP860"},
                                                             {59, "CP863"},
                                                             {60, "CP1250"},
                                                             {61, "CP1251"},
                                                             {62, "CP1252"},
                                                             {63, "CP1253"},
                                                             {64, "CP1254"},
                                                             {65, "CP1255"},
                                                             {66, "CP1256"},
                                                             {67, "CP1257"},
                                                             {68, "CP1258"},
                                                             {69, "MACINTOSH"},
                                                             {76, "MAC-UK"},
                                                             {118, "CP950"},
                                                             {119, "EUC-TW"},
                                                             {123, "BIG5"},
                                                             {125, "GB18030"},
                                                             {126, "CP936"},
                                                             {134, "EUC-JP"},
                                                             {136, "CP932"},
                                                             {138, "CP932"},
                                                             {140, "EUC-KR"},
                                                             {141, "CP949"},
                                                             {142, "CP949"},
                                                             {163, "MAC-IS"},
                                                             {167, "ISO-2022-JP"},
                                                             {168, "ISO-2022-KR"},
                                                             {169, "ISO-2022-CN"},
                                                             {172, "ISO-2022-CN-EXT"},
                                                             {205, "GB18030"},
                                                             {227, "ISO-8859-14"},
                                                             {242, "ISO-8859-13"},
                                                             {246, "MAC-CYRILLIC"},
                                                             {248, "SHIFT_JISX0213"}};

}  // namespace

std::string WindowsEncoding(uint64_t code_page) {
  constexpr uint64_t kBeforeIso8859 = 28590;
  for (const auto& [number, name] : kNamedCodePages) {
    if (number == code_page) return name;
  }
  if (code_page > kBeforeIso8859 && code_page <= kBeforeIso8859 + 16) {
    return absl::StrCat("ISO-8859-", code_page - kBeforeIso8859);
  }
  return absl::StrCat("CP", code_page);
}

std::string SasEncoding(uint8_t code) {
  constexpr uint8_t kUnstated = 0, kUtf8 = 20, kAny = 204;
  if (code == kUnstated || code == kUtf8 || code == kAny) return "";
  for (const auto& [number, name] : kSasEncodings) {
    if (number == code) return name;
  }
  return absl::StrCat("number ", int{code}, " of SAS");
}

TextDecoder::TextDecoder(std::string encoding) : encoding_(std::move(encoding)) {
  // A suffix such as //IGNORE would drop bytes in silence.
  if (encoding_.empty() || encoding_.find('/') != std::string::npos) return;
  iconv_t opened = iconv_open("UTF-8", encoding_.c_str());
  if (reinterpret_cast<intptr_t>(opened) != -1) converter_.reset(opened, iconv_close);
}

absl::StatusOr<TextDecoder> TextDecoder::Given(const std::string& encoding) {
  TextDecoder decoder(encoding);
  if (decoder.known()) return decoder;
  return BadInput("--encoding ", Quoted(encoding), " is unknown; `iconv -l` lists the names");
}

std::optional<std::string_view> TextDecoder::Decode(std::string_view bytes, bool fills_field) {
  if (encoding_.empty() || bytes.empty()) return bytes;
  if (!converter_) {
    const auto plain = [](char c) { return absl::ascii_isprint(c) || absl::ascii_isspace(c); };
    if (!std::ranges::all_of(bytes, plain)) return {};
    return bytes;
  }
  constexpr size_t kMostGrowth = 12;  // In TSCII, one byte may be four Tamil letters.
  buffer_.resize(std::max(buffer_.size(), kMostGrowth * bytes.size()));
  char* in = const_cast<char*>(bytes.data());
  char* out = buffer_.data();
  size_t in_left = bytes.size();
  size_t room = buffer_.size();
  const bool valid = iconv(converter_.get(), &in, &in_left, &out, &room) != SIZE_MAX ||
                     (errno == EINVAL && fills_field);
  // For Hebrew and Vietnamese, iconv holds each letter back in case an accent follows.
  iconv(converter_.get(), nullptr, nullptr, &out, &room);
  if (!valid) return {};
  return std::string_view(buffer_.data(), out);
}

std::string TextDecoder::Complaint() const {
  return absl::StrCat(known() ? "is not valid " : "is in an encoding that cannot be read, ",
                      Printable(encoding_), "; name the file's encoding with --encoding");
}

}  // namespace walkman::table
