#include "coordinator/http/logins.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <algorithm>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "base/text.h"
#include "table/text_file.h"

namespace walkman::coordinator {
namespace {

constexpr size_t kMaxLoginBytes = 1 << 20;

// What htpasswd writes would be taken for the password itself, and the real one refused.
bool IsPasswordHash(absl::string_view password) {
  return std::ranges::any_of(std::array{"$apr1$", "$2a$", "$2b$", "$2y$", "$5$", "$6$", "{SHA}"},
                             [&](const char* mark) { return absl::StartsWith(password, mark); });
}

// The line as a client sends it. A user's name holds no colon, but a password may.
absl::StatusOr<std::string> LoginInLine(absl::string_view line) {
  const size_t colon = line.find(':');
  if (colon == absl::string_view::npos) return BadInput("expected USER:PASSWORD");
  const absl::string_view user = absl::StripAsciiWhitespace(line.substr(0, colon));
  const absl::string_view password = absl::StripAsciiWhitespace(line.substr(colon + 1));
  if (user.empty()) return BadInput("the user's name is empty");
  if (password.empty()) return BadInput("the password is empty");
  if (IsPasswordHash(password)) return BadInput("that is a hash; write the password itself");
  return absl::StrCat(user, ":", password);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Logins>> Logins::Load(std::string path, Logger log) {
  std::unique_ptr<Logins> self(new Logins(std::move(path), std::move(log)));
  WALKMAN_ASSIGN_OR_RETURN(self->digests_, self->Read());
  std::error_code ignored;
  self->rereads_ = std::filesystem::is_regular_file(self->path_, ignored);
  return self;
}

bool Logins::Admits(absl::string_view authorization) {
  constexpr absl::string_view kScheme = "Basic ";
  if (rereads_) Refresh();
  std::string login;
  if (!absl::StartsWithIgnoreCase(authorization, kScheme) ||
      !absl::Base64Unescape(authorization.substr(kScheme.size()), &login)) {
    return false;
  }
  const absl::StatusOr<Digest> given = DigestOf(login);
  if (!given.ok()) return false;
  bool found = false;
  for (const Digest& digest : digests_)
    found |= CRYPTO_memcmp(digest.data(), given->data(), digest.size()) == 0;
  return found;
}

absl::StatusOr<Logins::Digest> Logins::DigestOf(const std::string& login) {
  Digest digest;
  if (EVP_Digest(login.data(), login.size(), digest.data(), nullptr, EVP_sha256(), nullptr) != 1)
    return absl::InternalError("--http-login: OpenSSL offers no SHA-256");
  return digest;
}

absl::StatusOr<std::vector<Logins::Digest>> Logins::Read() const {
  const auto lines = table::ReadTextLines(path_, kMaxLoginBytes);
  if (!lines.ok()) return BadInput("--http-login: ", lines.status().message());
  std::vector<Digest> digests;
  int number = 0;
  for (const std::string& line : *lines) {
    ++number;
    if (line.empty() || line.front() == '#') continue;
    const absl::StatusOr<std::string> login = LoginInLine(line);
    if (!login.ok()) {
      return BadInput("--http-login ", Printable(path_), ", line ", number, ": ",
                      login.status().message());
    }
    WALKMAN_ASSIGN_OR_RETURN(digests.emplace_back(), DigestOf(*login));
  }
  if (digests.empty())
    return BadInput("--http-login ", Printable(path_), ": it has no line of USER:PASSWORD");
  return digests;
}

void Logins::Refresh() {
  absl::StatusOr<std::vector<Digest>> read = Read();
  const std::string fault = MessageOf(read.status());
  if (!read.ok() && fault != fault_)
    log_(Level::kWarning, fault + "; nobody can log in until that is mended");
  if (read.ok() && *read != digests_) log_(Level::kInfo, "took up the changed --http-login");
  fault_ = fault;
  digests_ = std::move(read).value_or(std::vector<Digest>());
}

}  // namespace walkman::coordinator
