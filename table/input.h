// A window that slides once over a file's bytes, so that pipes work and no file is held whole.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "base/status.h"

namespace walkman::table {

class Input {
 public:
  static constexpr size_t kBlockBytes = size_t{1} << 20;
  static constexpr size_t kSlackBytes = 8;  // This many may be read, and ignored, past the window.

  // Consumes bytes of `from` and writes up to `room` bytes, returning how many: 0 only at the end.
  using Decoder = std::function<absl::StatusOr<size_t>(Input& from, char* out, size_t room)>;

  static absl::StatusOr<Input> Open(const std::string& path);
  static Input FromBytes(std::string name, std::string bytes);

  // From here on, shows the unconsumed bytes as `decoder` turns them out.
  void Decode(Decoder decoder);

  // Reads until the window holds `size` bytes or the rest of the file. Invalidates bytes().
  absl::Status Fill(size_t size);

  // Fills a block, or widens a window that holds only part of the row at `line`.
  absl::Status Advance(int64_t line);

  // Reads the rest of the file into the window, for a format that is not read from front to back.
  absl::Status Hold();

  void Consume(size_t size) { begin_ += size; }

  std::string_view bytes() const { return {buffer_.get() + begin_, end_ - begin_}; }
  bool last() const { return last_; }  // Whether the window reaches the end of the file.
  int64_t consumed() const { return produced_ - static_cast<int64_t>(end_ - begin_); }
  int64_t known_size() const;  // Of the file as stored; 0 for a pipe.
  int64_t stored() const;      // How much of the file as stored has been read.
  const std::string& name() const { return name_; }  // Without the folder, and safe to print.

  // How many items to reserve room for, given that the bytes consumed so far held `count`.
  int64_t Forecast(int64_t count) const;

  // A hash of the bytes read so far, before any decoding.
  uint64_t Fingerprint() const;

 private:
  struct Origin;

  Input() = default;
  double ExpectedBytes() const;  // 0 if unknown.

  std::string name_;
  std::shared_ptr<Origin> origin_;
  std::unique_ptr<Input> inner_;  // What decoder_ reads; null if this reads the origin itself.
  Decoder decoder_;
  std::unique_ptr<char[]> buffer_;
  size_t capacity_ = 0;
  size_t begin_ = 0;
  size_t end_ = 0;
  int64_t produced_ = 0;
  bool last_ = false;
};

// "heart.csv, line 12".
std::string AtLine(const std::string& file, int64_t line);

}  // namespace walkman::table
