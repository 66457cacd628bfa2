// A process's state folder: a few named records, each replaced whole.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "base/status.h"

namespace walkman {

class Storage {
 public:
  virtual ~Storage() = default;

  // NotFound if never saved. InvalidArgument, naming the file, if it is torn or of a later format.
  absl::StatusOr<std::string> Load(const std::string& name) const;

  // After a failure or a crash the record is the old one or the new one.
  absl::Status Save(const std::string& name, const std::string& record);

  // Save writes format version 1. A program refuses a later version than its own, which is now 2.
  absl::Status SaveAs(int version, const std::string& name, const std::string& record);

  template <typename Message>
  absl::Status LoadMessage(const std::string& name, Message& message) const {
    WALKMAN_ASSIGN_OR_RETURN(const std::string record, Load(name));
    return message.ParseFromString(record) ? absl::OkStatus() : Damaged(name);
  }

  // The error for a record that cannot be used.
  absl::Status Damaged(const std::string& name) const;

 private:
  // What a subclass provides. The bytes include the header, and Read gives NotFound if there are
  // none.
  virtual std::string PathOf(const std::string& name) const { return name; }
  virtual absl::StatusOr<std::string> Read(const std::string& name) const = 0;
  virtual absl::Status Write(const std::string& name, const std::string& bytes) = 0;
};

// Lasts as long as the process.
class MemoryStorage : public Storage {
 public:
  std::map<std::string, std::string>& files() { return files_; }

 protected:
  absl::StatusOr<std::string> Read(const std::string& name) const override;
  absl::Status Write(const std::string& name, const std::string& bytes) override;

 private:
  std::map<std::string, std::string> files_;
};

// Creates the folder if need be, and locks it against a second process.
absl::StatusOr<std::unique_ptr<Storage>> OpenStateFolder(const std::string& folder);

}  // namespace walkman
