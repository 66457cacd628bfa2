#include "rpc/identity.h"

#include "base/text.h"
#include "rpc/revocations.h"

namespace walkman::rpc {

void Identity::Refresh(Revocations& revocations) {
  const absl::Status renewed = Renew(revocations);
  const std::lock_guard lock(mutex_);
  fault_ = MessageOf(renewed);
}

// Refused files are judged again each time, since a certificate may only be waiting for its date.
absl::Status Identity::Renew(Revocations& revocations) {
  const std::shared_ptr<const Credentials> own = Own();
  WALKMAN_ASSIGN_OR_RETURN(Credentials files, ReadCredentialFiles(folder_));
  if (files.authority == own->authority && files.certificate == own->certificate &&
      files.key == own->key) {
    return absl::OkStatus();
  }
  WALKMAN_ASSIGN_OR_RETURN(Credentials next, CheckCredentials(std::move(files)));
  if (next.name != own->name)
    return BadInput("cert.pem is that of ", Quoted(next.name), ", not of ", Quoted(own->name));
  if (next.role != own->role) {
    return BadInput("cert.pem changes the role from ", NameOf(own->role), " to ", NameOf(next.role),
                    ", which takes a restart");
  }
  // crl.pem may be signed by a root that only the new ca.pem holds.
  Revocations afresh(folder_, next);
  afresh.Refresh().IgnoreError();  // A damaged list has a warning of its own.
  if (afresh.Lists(next) || revocations.Lists(next))
    return BadInput("the certificate in cert.pem is revoked");
  revocations.Trust(next);
  const std::lock_guard lock(mutex_);
  own_ = std::make_shared<Credentials>(std::move(next));
  ++version_;
  return absl::OkStatus();
}

std::shared_ptr<const Credentials> Identity::Own() const {
  const std::lock_guard lock(mutex_);
  return own_;
}

std::string Identity::fault() const {
  const std::lock_guard lock(mutex_);
  return fault_;
}

}  // namespace walkman::rpc
