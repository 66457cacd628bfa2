// What a knock says of the two ends' certificates.
#pragma once

#include "cli/doctor/identity.h"

namespace walkman::cli::doctor {

// `peer` is the party that should have answered. Dates are left to the next step. The remedies are
// for the coordinator.
Finding CheckTls(const rpc::Knock& knock, const Identity& identity, const std::string& peer);

// Once that has passed, under --certs.
Finding CheckDates(const rpc::Knock& knock, const Identity& identity);

// What the first of those two to fail observed; empty if neither does.
std::string TlsFault(const rpc::Knock& knock, const Identity& identity, const std::string& peer);

}  // namespace walkman::cli::doctor
