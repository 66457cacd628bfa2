#include "table/decode.h"

#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <memory>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "table/bounds.h"

namespace walkman::table {
namespace {

constexpr size_t kEncodedBlock = size_t{64} << 10;

class Inflater {
 public:
  Inflater() { inflateInit2(&stream_, MAX_WBITS + 16); }  // 16 asks for gzip's framing.
  Inflater(const Inflater&) = delete;
  ~Inflater() { inflateEnd(&stream_); }

  absl::StatusOr<size_t> Read(Input& from, char* out, size_t room) {
    stream_.next_out = reinterpret_cast<Bytef*>(out);
    stream_.avail_out = room;
    while (stream_.avail_out == room) {
      if (from.bytes().empty()) WALKMAN_RETURN_IF_ERROR(from.Fill(kEncodedBlock));
      const std::string_view packed = from.bytes();
      if (between_members_ && packed.empty()) break;
      if (between_members_ && packed[0] == 0) {  // Tapes and block devices pad a file with zeros.
        from.Consume(std::min(packed.find_first_not_of('\0'), packed.size()));
        continue;
      }
      stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
      stream_.avail_in = packed.size();
      const int code = inflate(&stream_, Z_NO_FLUSH);
      if (code != Z_OK && code != Z_STREAM_END) {
        return BadInput(from.name(), ": the gzip data is damaged or cut short");
      }
      from.Consume(packed.size() - stream_.avail_in);
      between_members_ = code == Z_STREAM_END;
      if (between_members_) inflateReset(&stream_);
    }
    const size_t count = room - stream_.avail_out;
    unpacked_ += static_cast<int64_t>(count);
    const int64_t stored = std::min(from.consumed(), from.stored());  // It may be zipped as well.
    WALKMAN_RETURN_IF_ERROR(CheckExpansion(from.name(), stored, unpacked_));
    return count;
  }

 private:
  z_stream stream_{};
  bool between_members_ = false;
  int64_t unpacked_ = 0;
};

absl::StatusOr<size_t> Transcode(iconv_t converter, const std::string& encoding, Input& from,
                                 char* out, size_t room) {
  size_t room_left = room;
  while (room_left == room) {
    WALKMAN_RETURN_IF_ERROR(from.Fill(kEncodedBlock));
    const std::string_view encoded = from.bytes();
    if (encoded.empty()) {
      // Some code pages hold a letter back, in case an accent follows.
      iconv(converter, nullptr, nullptr, &out, &room_left);
      break;
    }
    char* in = const_cast<char*>(encoded.data());
    size_t in_left = encoded.size();
    iconv(converter, &in, &in_left, &out, &room_left);
    if (in_left == encoded.size() && room_left == room) {
      return BadInput(from.name(), ", byte ", from.consumed() + 1, ": not valid ", encoding,
                      "; name the file's encoding with --encoding");
    }
    from.Consume(encoded.size() - in_left);
  }
  return room - room_left;
}

// A table is mostly ASCII, which in UTF-16 makes every other byte zero.
std::string GuessUtf16(std::string_view start) {
  std::array<size_t, 2> zeros{};
  for (size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == 0 ? 1 : 0;
  const auto [fewer, more] = std::minmax(zeros[0], zeros[1]);
  if (more * 8 <= start.size() || fewer * 8 > more) return "";
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

}  // namespace

absl::StatusOr<bool> Gunzip(Input& input) {
  WALKMAN_RETURN_IF_ERROR(input.Fill(2));
  if (!input.bytes().starts_with("\x1f\x8b")) return false;
  input.Decode([inflater = std::make_shared<Inflater>()](Input& from, char* out, size_t room) {
    return inflater->Read(from, out, room);
  });
  return true;
}

absl::StatusOr<std::string> DecodeText(Input& input, std::string encoding) {
  using std::string_view_literals::operator""sv;
  static constexpr std::pair<std::string_view, const char*> kMarks[] = {
      {"\xef\xbb\xbf", "UTF-8"},
      {"\xff\xfe\0\0"sv, "UTF-32LE"},
      {"\0\0\xfe\xff"sv, "UTF-32BE"},
      {"\xff\xfe", "UTF-16LE"},
      {"\xfe\xff", "UTF-16BE"}};
  constexpr size_t kProbeBytes = 4096;
  WALKMAN_RETURN_IF_ERROR(input.Fill(kProbeBytes));
  for (const auto& [mark, name] : kMarks) {
    if (!input.bytes().starts_with(mark)) continue;
    input.Consume(mark.size());
    encoding = name;
    break;
  }
  if (encoding.empty()) encoding = GuessUtf16(input.bytes().substr(0, kProbeBytes));
  if (encoding.empty() || encoding == "UTF-8") return "UTF-8";

  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  // A suffix such as //IGNORE would drop bytes in silence.
  const bool known = reinterpret_cast<intptr_t>(opened) != -1;
  const std::shared_ptr<void> converter =
      known ? std::shared_ptr<void>(opened, iconv_close) : nullptr;
  if (!known || encoding.find('/') != std::string::npos) {
    return BadInput("--encoding ", Quoted(encoding), " is unknown; `iconv -l` lists the names");
  }
  input.Decode([converter, encoding](Input& from, char* out, size_t room) {
    return Transcode(converter.get(), encoding, from, out, room);
  });
  return encoding;
}

}  // namespace walkman::table
