#include "rpc/rights.h"

#include <algorithm>

#include "base/text.h"

namespace walkman::rpc {
namespace {

template <typename... Parts>
absl::Status Denied(const Parts&... parts) {
  return absl::PermissionDeniedError(absl::StrCat(parts...));
}

absl::Status RequireOwner(const Caller& analyst, const v1::JobRecord& job, const char* deed) {
  if (job.owner() == analyst.name) return absl::OkStatus();
  return Denied("job ", job.id(), " is not ", Printable(analyst.name), "'s, and an analyst may ",
                deed, " only their own jobs; --job names one");
}

}  // namespace

absl::Status MayActAs(const std::optional<Caller>& caller, const std::string& name) {
  if (!caller) return absl::OkStatus();
  if (caller->name != name) {
    return Denied("that needs the certificate of ", Quoted(name), ", and the caller holds that of ",
                  Quoted(caller->name));
  }
  if (!IsAnalyst(caller)) return absl::OkStatus();
  return Denied("the certificate of ", Quoted(name), " is an analyst's, who cannot act as a site");
}

absl::Status MaySubmit(const std::optional<Caller>& caller) {
  const absl::Status operates = MayActAs(caller, kOperatorName);
  if (operates.ok() || IsAnalyst(caller)) return absl::OkStatus();
  return Denied(operates.message(), "; an analyst's will also do");
}

absl::Status MayCancel(const std::optional<Caller>& caller, const v1::JobRecord& job) {
  return IsAnalyst(caller) ? RequireOwner(*caller, job, "cancel") : MaySubmit(caller);
}

absl::Status MayRead(const std::optional<Caller>& caller, const v1::JobRecord& job) {
  if (!caller || job.id() == 0) return absl::OkStatus();
  if (IsAnalyst(caller)) return RequireOwner(*caller, job, "read");
  if (!job.restricted() || caller->name == kOperatorName ||
      std::ranges::count(job.members(), caller->name, &v1::Member::name) > 0) {
    return absl::OkStatus();
  }
  return Denied(Printable(caller->name), " took no part in job ", job.id(),
                ", and the coordinator runs with --restrict-results");
}

}  // namespace walkman::rpc
