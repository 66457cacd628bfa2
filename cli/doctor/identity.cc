#include "cli/doctor/identity.h"

#include <unistd.h>

#include "absl/strings/match.h"
#include "base/clock.h"
#include "base/text.h"

namespace walkman::cli::doctor {
namespace {

// Not merely hidden from this user.
bool IsAbsent(const std::string& path) {
  return access(path.c_str(), F_OK) != 0 && errno == ENOENT;
}

bool HoldsItsKey(const rpc::Credentials& files) {
  const std::vector<rpc::Certificate> chain = rpc::ParseCertificates(files.certificate);
  const rpc::Key key = rpc::ParseKey(files.key);
  return !chain.empty() && key && X509_check_private_key(chain[0].get(), key.get()) == 1;
}

Finding NoCertificateYet(const std::string& folder, const std::string& name) {
  const std::string request = absl::StrCat(folder, "/", name, ".csr");
  const std::string send = absl::StrCat(
      request,
      " to the CA's holder, who signs it with `walkman certs --sign`. Put the cert.pem and ",
      "ca.pem that come back in ", folder, ".");
  if (!IsAbsent(folder + "/key.pem") && !IsAbsent(request))
    return Failed(folder + " holds a key and a request, but no cert.pem yet", "Send " + send);
  return Failed(folder + (IsAbsent(folder) ? " does not exist" : " holds no cert.pem"),
                absl::StrCat("Check --certs. If this site has no certificate yet, run `walkman ",
                             "certs --out ", folder, " --request ", name, "`, and send ", send));
}

}  // namespace

Identity Identity::Read(const SecurityFlags& flags) {
  Identity identity{flags.certs(), flags.Load(), {}, {}};
  if (identity.folder.empty()) return identity;
  const rpc::Credentials& files = identity.files =
      rpc::ReadCredentialFiles(identity.folder).value_or(rpc::Credentials());
  identity.facts = rpc::ChainFacts::Of(rpc::ParseCertificates(files.certificate), files.authority);
  return identity;
}

bool Identity::OutOfDate() const {
  return facts.trusted && !facts.ValidAt(Clock().Wall()) && HoldsItsKey(files);
}

Finding Identity::Check(const std::string& name) const {
  if (folder.empty()) return Passed("none, as there is no --certs; links are plaintext");
  if (security.ok() || OutOfDate())
    return Passed(absl::StrCat(Quoted(facts.name), ", issued by ", Quoted(facts.issuer)));
  if (IsAbsent(folder + "/cert.pem") && IsAbsent(folder + "/ca.key"))
    return NoCertificateYet(folder, name);
  const std::string why = MessageOf(security.status());
  if (absl::EndsWith(why, "is revoked")) return Failed(why, kRevokedRemedy);
  if (absl::StrContains(why, "crl.pem"))
    return Failed(why, "Get crl.pem again from the CA's holder.");
  return Failed(why,
                "The folder must hold this site's key.pem, and the cert.pem and ca.pem that the "
                "CA's holder sent for that key, all readable by the agent's user.");
}

}  // namespace walkman::cli::doctor
