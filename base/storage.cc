#include "base/storage.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "base/files.h"
#include "base/hash.h"
#include "base/text.h"

namespace walkman {
namespace {

constexpr int kStateFormatVersion = 2;

std::string HeaderFor(int version, const std::string& record) {
  return absl::StrFormat("walkman-state %d %016x", version, Hash(record));
}

class StateFolder final : public Storage {
 public:
  StateFolder(std::string folder, int lock) : folder_(std::move(folder)), lock_(lock) {}
  StateFolder(const StateFolder&) = delete;
  ~StateFolder() override { close(lock_); }

 private:
  std::string PathOf(const std::string& name) const override { return folder_ + "/" + name; }
  absl::StatusOr<std::string> Read(const std::string& name) const override {
    return ReadFile(PathOf(name));
  }
  absl::Status Write(const std::string& name, const std::string& bytes) override {
    return WriteFile(PathOf(name), bytes, 0600);
  }

  std::string folder_;
  int lock_;
};

}  // namespace

absl::Status Storage::Damaged(const std::string& name) const {
  return BadInput("state file ", Printable(PathOf(name)),
                  " is damaged; restore it, or delete it to start without it");
}

absl::StatusOr<std::string> Storage::Load(const std::string& name) const {
  WALKMAN_ASSIGN_OR_RETURN(std::string bytes, Read(name));
  const size_t end = bytes.find('\n');
  if (end == std::string::npos) return Damaged(name);
  const std::string header = bytes.substr(0, end);
  const std::vector<std::string> words = absl::StrSplit(header, ' ');
  int version = 0;
  if (words.size() >= 2 && words[0] == "walkman-state" && absl::SimpleAtoi(words[1], &version) &&
      version > kStateFormatVersion) {
    return BadInput("state file ", Printable(PathOf(name)), " has format version ", version,
                    ", and this walkman reads up to ", kStateFormatVersion, "; upgrade it");
  }
  bytes.erase(0, end + 1);
  if (version < 1 || header != HeaderFor(version, bytes)) return Damaged(name);
  return bytes;
}

absl::Status Storage::Save(const std::string& name, const std::string& record) {
  return SaveAs(1, name, record);
}

absl::Status Storage::SaveAs(int version, const std::string& name, const std::string& record) {
  return Write(name, absl::StrCat(HeaderFor(version, record), "\n", record));
}

absl::StatusOr<std::string> MemoryStorage::Read(const std::string& name) const {
  const auto found = files_.find(name);
  if (found == files_.end()) return absl::NotFoundError(name);
  return found->second;
}

absl::Status MemoryStorage::Write(const std::string& name, const std::string& bytes) {
  files_[name] = bytes;
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Storage>> OpenStateFolder(const std::string& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  const int lock = error ? -1 : open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock < 0) {
    return BadInput("--state-dir ", Printable(folder), ": ",
                    error ? error.message() : std::strerror(errno));
  }
  auto storage = std::make_unique<StateFolder>(folder, lock);
  if (flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    return BadInput("--state-dir ", Printable(folder), " is in use by another process");
  }
  return storage;
}

}  // namespace walkman
