// What the simulation knows of masks that no party does.
#pragma once

#include <map>

#include "masks/keyring.h"

namespace walkman::testing {

class MaskAudit {
 public:
  // A new run's keyring, which signs as a CA's certificate would. This must outlive it.
  std::shared_ptr<masks::Keyring> KeyringFor(const std::string& site);

  const std::string& violation() const { return violation_; }
  int exact_totals() const { return exact_totals_; }

 private:
  struct Sweep {
    std::map<std::string, masks::Words> answers;  // By site, before masking.
    masks::Words plain;
    masks::Words masked;
  };

  void See(const std::string& site, Sweep& sweep, const masks::Words& plain,
           const masks::Words& masked);

  std::map<masks::Digest, Sweep> sweeps_;
  std::string violation_;
  int exact_totals_ = 0;
};

}  // namespace walkman::testing
