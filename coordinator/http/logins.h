#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "base/log.h"
#include "base/status.h"

namespace walkman::coordinator {

// Who may open the page: the lines of USER:PASSWORD in --http-login. Not thread-safe.
class Logins {
 public:
  // No error or log line quotes the file.
  static absl::StatusOr<std::unique_ptr<Logins>> Load(std::string path, Logger log);

  // Whether an Authorization header holds a login that is in the file now. While the file is
  // faulty nobody is admitted, since it may have been emptied or deleted to shut someone out.
  bool Admits(absl::string_view authorization);

 private:
  // Of USER:PASSWORD. Digests have one length, so comparing them takes the same time for any guess.
  using Digest = std::array<unsigned char, 32>;

  Logins(std::string path, Logger log) : path_(std::move(path)), log_(std::move(log)) {}

  static absl::StatusOr<Digest> DigestOf(const std::string& login);
  absl::StatusOr<std::vector<Digest>> Read() const;
  void Refresh();

  const std::string path_;
  const Logger log_;
  bool rereads_ = false;  // A pipe can be read only once.
  std::vector<Digest> digests_;
  std::string fault_;  // As last logged.
};

}  // namespace walkman::coordinator
