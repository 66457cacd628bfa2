#include "base/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "base/text.h"

namespace walkman {
namespace {

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }
  int get() const { return number_; }

 private:
  int number_;
};

bool WriteAll(const Descriptor& file, std::string_view bytes) {
  if (file.get() < 0) return false;
  while (!bytes.empty()) {
    const ssize_t written = write(file.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

std::string Cannot(const char* verb, const std::string& path) {
  return absl::StrCat("cannot ", verb, " ", Printable(path), ": ", std::strerror(errno));
}

}  // namespace

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t limit) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0) {
    return errno == ENOENT ? absl::NotFoundError(Cannot("read", path))
                           : BadInput(Cannot("read", path));
  }
  std::string bytes;
  std::array<char, 1 << 16> block;
  while (bytes.size() <= limit) {
    const ssize_t count = read(file.get(), block.data(), block.size());
    if (count == 0) return bytes;
    if (count < 0 && errno != EINTR) return BadInput(Cannot("read", path));
    if (count > 0) bytes.append(block.data(), count);
  }
  return BadInput(Printable(path), " is larger than the limit of ", limit, " bytes");
}

absl::Status WriteFile(const std::string& path, std::string_view bytes, int mode) {
  constexpr int kFlags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC;
  struct stat existing {};
  if (lstat(path.c_str(), &existing) == 0 && !S_ISREG(existing.st_mode)) {
    const Descriptor file(open(path.c_str(), kFlags, mode));
    return WriteAll(file, bytes) ? absl::OkStatus() : absl::InternalError(Cannot("write", path));
  }
  const std::string draft = path + ".draft";
  const Descriptor file(open(draft.c_str(), kFlags | O_NOFOLLOW, mode));
  if (!WriteAll(file, bytes) || fsync(file.get()) != 0 ||
      rename(draft.c_str(), path.c_str()) != 0) {
    const std::string message = Cannot("write", path);
    unlink(draft.c_str());
    return absl::InternalError(message);
  }
  // The rename itself lasts only once the folder is synced.
  const std::string folder = std::filesystem::path(path).parent_path();
  const Descriptor parent(open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_CLOEXEC));
  if (parent.get() >= 0) fsync(parent.get());
  return absl::OkStatus();
}

absl::Status AppendLine(const std::string& path, const std::string& line) {
  const Descriptor file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NONBLOCK, 0640));
  if (file.get() < 0) return absl::InternalError(Cannot("write", path));
  if (line.empty()) return absl::OkStatus();
  const off_t before = lseek(file.get(), 0, SEEK_END);
  // A pipe or a terminal has nothing to sync.
  if (WriteAll(file, line + "\n") && (fsync(file.get()) == 0 || errno == EINVAL))
    return absl::OkStatus();
  const std::string message = Cannot("write", path);
  // Half a line would spoil the next.
  const bool mended =
      before < 0 || lseek(file.get(), 0, SEEK_END) == before || ftruncate(file.get(), before) == 0;
  return absl::InternalError(message + (mended ? "" : "; it ends in part of a line"));
}

}  // namespace walkman
