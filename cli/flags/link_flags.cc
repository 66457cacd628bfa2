#include "cli/flags/link_flags.h"

namespace walkman::cli {

Flag& AddAddressFlag(Flags& flags, const std::string& name, const std::string& help,
                     std::optional<rpc::Address>& target) {
  return flags.Add(name, "ADDR", help, [&target](const std::string& text) {
    WALKMAN_ASSIGN_OR_RETURN(
        target,
        rpc::Address::Parse(text.starts_with("unix:") ? text : WithoutLogin(text), "the address"));
    return absl::OkStatus();
  });
}

void AddProxyFlag(Flags& flags, std::optional<rpc::Proxy>& target) {
  flags.Add("--proxy", "URL", "Connect through http://[USER:PASSWORD@]HOST:PORT",
            [&target](const std::string& text) {
              WALKMAN_ASSIGN_OR_RETURN(target, rpc::Proxy::Parse(text));
              return absl::OkStatus();
            });
}

void SecurityFlags::Declare(Flags& flags) {
  flags.Text("--certs", "DIR", "This party's certificate folder; makes every link mutual TLS",
             certs_);
  flags.Switch("--insecure", "Allow plaintext beyond this machine", insecure_);
}

}  // namespace walkman::cli
