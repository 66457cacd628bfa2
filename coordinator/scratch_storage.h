#pragma once

#include <map>
#include <string>

#include "base/storage.h"

namespace walkman::coordinator {

// The storage of a coordinator that has no state folder. Earlier jobs' records would fill the
// memory in time, so they go to a temporary file that has no name and ends with the process. Only
// where no such file can be written do they stay in memory.
class ScratchStorage final : public MemoryStorage {
 public:
  // `resident` names the record that is replaced all the time, and so stays in memory.
  explicit ScratchStorage(std::string resident) : resident_(std::move(resident)) {}
  ScratchStorage(const ScratchStorage&) = delete;
  ~ScratchStorage() override;

 private:
  struct Extent {
    int64_t start;
    int64_t size;
  };

  absl::StatusOr<std::string> Read(const std::string& name) const override;
  absl::Status Write(const std::string& name, const std::string& bytes) override;

  std::string resident_;
  int file_ = -1;
  int64_t end_ = 0;
  std::map<std::string, Extent> extents_;
};

}  // namespace walkman::coordinator
