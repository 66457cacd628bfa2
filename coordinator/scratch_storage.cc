#include "coordinator/scratch_storage.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

namespace walkman::coordinator {
namespace {

int OpenUnnamedFile() {
  std::error_code error;
  std::string path = std::filesystem::temp_directory_path(error) / "walkman-XXXXXX";
  const int file = error ? -1 : mkostemp(path.data(), O_CLOEXEC);
  if (file >= 0) unlink(path.c_str());
  return file;
}

}  // namespace

ScratchStorage::~ScratchStorage() {
  if (file_ >= 0) close(file_);
}

absl::StatusOr<std::string> ScratchStorage::Read(const std::string& name) const {
  const auto found = extents_.find(name);
  if (found == extents_.end()) return MemoryStorage::Read(name);
  const auto [start, size] = found->second;
  std::string bytes(size, '\0');
  if (pread(file_, bytes.data(), size, start) == size) return bytes;
  return absl::DataLossError(absl::StrCat("cannot read ", name, " back from its temporary file"));
}

absl::Status ScratchStorage::Write(const std::string& name, const std::string& bytes) {
  if (name == resident_) return MemoryStorage::Write(name, bytes);
  if (file_ < 0) file_ = OpenUnnamedFile();
  extents_.erase(name);
  if (file_ < 0 || pwrite(file_, bytes.data(), bytes.size(), end_) != std::ssize(bytes)) {
    return MemoryStorage::Write(name, bytes);
  }
  extents_[name] = {end_, std::ssize(bytes)};
  end_ += std::ssize(bytes);
  return absl::OkStatus();
}

}  // namespace walkman::coordinator
