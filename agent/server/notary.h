#pragma once

#include "masks/keyring.h"
#include "rpc/security.h"

namespace walkman::agent {

// Signs with the party's present certificate, and checks others' against its present roots. Null
// without certificates.
std::shared_ptr<const masks::Notary> NotaryFor(const rpc::Security& security);

}  // namespace walkman::agent
