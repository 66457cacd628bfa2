#pragma once

#include "masks/keyring.h"
#include "rpc/security.h"

namespace walkman::agent {

// Signs with the party's certificate, and checks others' against its CA. Null without certificates.
std::shared_ptr<const masks::Notary> NotaryFor(const rpc::Security& security);

}  // namespace walkman::agent
