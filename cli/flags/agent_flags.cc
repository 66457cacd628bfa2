#include "cli/flags/agent_flags.h"

#include "cli/flags/source_flags.h"
#include "masks/partners.h"
#include "network/members.h"

namespace walkman::cli {

void AgentFlags::Declare(Flags& flags) {
  flags.SettingsGroup("Settings");
  flags
      .Text("--name", "NAME", "The site's name; under --certs, that of its certificate",
            options.site.name)
      .Required();
  flags.Text("--data", "FILE", "The site's rows; read afresh for each job", source.path).Required();
  flags
      .Add("--coordinator", "ADDR", "HOST:PORT or unix:PATH",
           [this](const std::string& text) {
             WALKMAN_ASSIGN_OR_RETURN(options.coordinator,
                                      rpc::Address::Parse(text, "the address"));
             return absl::OkStatus();
           })
      .Required();
  AddProxyFlag(flags, options.proxy);
  AddAddressFlag(flags, "--listen",
                 "Where to take tokens; port 0 picks a free one. Default: through the relay",
                 options.listen);
  AddAddressFlag(flags, "--advertise", "Where neighbours reach it, if not at --listen",
                 options.advertise);
  flags.Text("--state-dir", "DIR", "Keep the job here, to resume it without the coordinator",
             options.state_dir);
  flags.Count("--threads", "N", "Default: every core", threads, 1, 1024);
  security.Declare(flags);

  model::Policy& policy = options.site.policy;
  flags.SettingsGroup("What this site allows");
  flags.List("--allow-columns", "A,B", "Refuse a job that uses any other column",
             policy.allow_columns);
  flags.Count("--min-rows", "N", "Refuse a job that would sum fewer rows", policy.min_rows, 0,
              INT64_MAX);
  flags.Count("--min-level-count", "N", "Refuse to name a level that fewer rows have",
              policy.min_level_count, 0, INT64_MAX);
  flags.Switch("--diagonal-only", "Send nothing of size p²; fits then have no standard errors",
               policy.diagonal_only);
  flags.Switch("--allow-identifiers", "Accept a text column in which nearly every value differs",
               policy.allow_identifiers);
  flags.Count("--require-private", "N",
              "Refuse any job that is not --private among N sites or more", policy.require_private,
              masks::kFewestSites, network::kMaxAgents);
  flags.Text("--audit-log", "FILE", "Append JSON lines on each job; if that fails, refuse the job",
             options.audit_log);

  flags.SettingsGroup("Reading the file");
  AddSourceFlags(flags, source);
}

}  // namespace walkman::cli
