#include "table/input.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "base/long_step.h"
#include "base/text.h"
#include "table/bounds.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

absl::Status FileTooLarge(const std::string& name) {
  return BadInput(name, " is larger than the limit of ", kMaxFileBytes >> 30, " GiB");
}

}  // namespace

// An open file, or bytes in memory.
struct Input::Origin {
  Origin() { XXH3_64bits_reset(hash.get()); }
  ~Origin() {
    if (descriptor >= 0) close(descriptor);
  }

  absl::StatusOr<size_t> Read(const std::string& name, char* out, size_t room) {
    ssize_t count = 0;
    if (descriptor < 0) {
      count = bytes.copy(out, room, offset);
    } else {
      do {
        count = read(descriptor, out, room);
      } while (count < 0 && errno == EINTR);
      if (count < 0) return BadInput("cannot read ", name, ": ", std::strerror(errno));
    }
    offset += count;
    step.Advance(static_cast<double>(count), static_cast<double>(size));
    XXH3_64bits_update(hash.get(), out, count);
    return count;
  }

  LongStep step{"reading its file"};
  int descriptor = -1;
  std::string bytes;
  size_t offset = 0;
  int64_t size = 0;  // 0 for a pipe.
  std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> hash{XXH3_createState(), XXH3_freeState};
};

absl::StatusOr<Input> Input::Open(const std::string& path) {
  Input input = FromBytes(Printable(CleanText(path.substr(path.rfind('/') + 1))), "");
  Origin& file = *input.origin_;
  const std::string shown = Printable(CleanText(path));
  file.descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  struct stat facts {};
  if (file.descriptor < 0 || fstat(file.descriptor, &facts) != 0) {
    return BadInput("cannot open ", shown, ": ", std::strerror(errno));
  }
  if (S_ISDIR(facts.st_mode)) return BadInput(shown, " is a folder, not a file");
  if (S_ISREG(facts.st_mode)) file.size = facts.st_size;
  if (file.size > kMaxFileBytes) return FileTooLarge(input.name_);
  return input;
}

Input Input::FromBytes(std::string name, std::string bytes) {
  Input input;
  input.name_ = std::move(name);
  input.origin_ = std::make_shared<Origin>();
  input.origin_->size = std::ssize(bytes);
  input.origin_->bytes = std::move(bytes);
  return input;
}

void Input::Decode(Decoder decoder) {
  Input outer;
  outer.name_ = name_;
  outer.origin_ = origin_;
  outer.decoder_ = std::move(decoder);
  outer.inner_ = std::make_unique<Input>(std::move(*this));
  *this = std::move(outer);
}

absl::Status Input::Fill(size_t size) {
  const size_t held = end_ - begin_;
  if (last_ || held >= size) return absl::OkStatus();
  const size_t reach = size + 16;  // A decoder writes whole characters.
  if (reach > capacity_) {
    capacity_ = reach;
    auto wider = std::make_unique_for_overwrite<char[]>(capacity_ + kSlackBytes);
    bytes().copy(wider.get(), held);
    buffer_ = std::move(wider);
  } else {
    std::memmove(buffer_.get(), buffer_.get() + begin_, held);
  }
  begin_ = 0;
  end_ = held;
  while (!last_ && end_ < size) {
    char* const out = buffer_.get() + end_;
    WALKMAN_ASSIGN_OR_RETURN(const size_t count, inner_ ? decoder_(*inner_, out, reach - end_)
                                                        : origin_->Read(name_, out, reach - end_));
    end_ += count;
    produced_ += static_cast<int64_t>(count);
    last_ = count == 0;
  }
  return produced_ > kMaxFileBytes ? FileTooLarge(name_) : absl::OkStatus();
}

absl::Status Input::Advance(int64_t line) {
  const size_t held = end_ - begin_;
  if (held >= kMaxRowBytes) {
    return BadInput(AtLine(name_, line), ": the row is longer than the limit of ",
                    kMaxRowBytes >> 20, " MiB, or a quote is never closed");
  }
  return Fill(std::clamp<size_t>(2 * held, kBlockBytes, kMaxRowBytes));
}

absl::Status Input::Hold() {
  WALKMAN_RETURN_IF_ERROR(CheckHeldSize(name_, known_size()));
  while (!last_) {
    // Doubling alone would take up to three times the file's size.
    const int64_t held = std::ssize(bytes());
    const int64_t wanted = held <= known_size() ? known_size() + 1 : 2 * held;
    WALKMAN_RETURN_IF_ERROR(Fill(std::min(wanted, kMaxHeldBytes + 1)));
    WALKMAN_RETURN_IF_ERROR(CheckHeldSize(name_, std::ssize(bytes())));
  }
  return absl::OkStatus();
}

double Input::ExpectedBytes() const {
  if (!inner_) return origin_->size;
  if (inner_->consumed() == 0) return 0;  // A zip archive is not unpacked from front to back.
  return inner_->ExpectedBytes() * produced_ / inner_->consumed();
}

int64_t Input::Forecast(int64_t count) const {
  if (last_ && begin_ == end_) return count;
  // Room that is never written costs no memory, while running out means a copy: so aim high.
  const double growth = 1.25 * ExpectedBytes() / std::max<int64_t>(consumed(), 1);
  return static_cast<int64_t>(count * std::clamp(growth, 1.5, 4096.0));
}

int64_t Input::known_size() const { return origin_->size; }

int64_t Input::stored() const { return static_cast<int64_t>(origin_->offset); }

uint64_t Input::Fingerprint() const { return XXH3_64bits_digest(origin_->hash.get()); }

std::string AtLine(const std::string& file, int64_t line) {
  return absl::StrCat(file, ", line ", line);
}

}  // namespace walkman::table
