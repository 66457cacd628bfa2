#include "agent/server/neighbour.h"

#include <algorithm>

#include "network/members.h"

namespace walkman::agent {
namespace {

constexpr double kProbeSeconds = 2;
// A late token is only sent again, so no solve need fit in this.
constexpr double kSendSeconds = 4;

constexpr double kFirstRetryGap = 0.5;
constexpr double kLongestRetryGap = 60;

}  // namespace

Neighbour::Neighbour(std::string name, std::string address, const rpc::Security& security,
                     rpc::Tunnel* tunnel)
    : name_(std::move(name)),
      address_(std::move(address)),
      security_(security),
      tunnel_(tunnel),
      tokens_{{kSendSeconds, kLongestCallSeconds}},
      probes_{{kProbeSeconds, kLongestCallSeconds}} {}

Neighbour::Way Neighbour::Choose(Route& route, bool may_relay, double now) {
  if (network::IsRelayAddress(address_)) return kRelayed;
  if (!detour_ || !may_relay || !tunnel_->attached()) return kDirect;
  std::shared_ptr<Link>& direct = route.links[kDirect];
  if (direct && direct->ready()) return kDirect;
  if (now >= retry_at_ && !(direct && rpc::IsConnecting(*direct->channel))) {
    retry_gap_ = std::clamp(2 * retry_gap_, kFirstRetryGap, kLongestRetryGap);
    retry_at_ = now + retry_gap_;
    direct.reset();
    if (LinkOf(route, kDirect).ok()) direct->channel->GetState(/*try_to_connect=*/true);
  }
  return kRelayed;
}

absl::StatusOr<std::shared_ptr<Neighbour::Link>> Neighbour::LinkOf(Route& route, Way way) {
  std::shared_ptr<Link>& link = route.links[way];
  if (link != nullptr) return link;
  std::unique_ptr<rpc::Tunnel::Line> line;
  rpc::Address address;
  if (way == kDirect) {
    WALKMAN_ASSIGN_OR_RETURN(address, rpc::Address::Parse(address_, "the address"));
    WALKMAN_RETURN_IF_ERROR(security_.Allow(address, "the address"));
  } else {
    if (tunnel_ == nullptr) return BadInput("the relay needs --certs");
    WALKMAN_ASSIGN_OR_RETURN(line, tunnel_->Open(name_));
    address = line->address();
  }
  link.reset(new Link{way, std::move(line), rpc::Dial(address, name_, security_)});
  return link;
}

void Neighbour::Reached(Way way) {
  faults_[way].clear();
  detour_ = way == kRelayed;
  if (detour_) return;
  faults_[kRelayed].clear();
  retry_at_ = retry_gap_ = 0;
}

void Neighbour::Missed(Way way, const std::string& cause) {
  faults_[way] = cause;
  // If both ways fail the neighbour is away, and may be reached directly once it is back.
  if (way == kRelayed) detour_ = false;
}

std::string Neighbour::Fault() const {
  const auto& [direct, relayed] = faults_;
  if (direct.empty() || relayed.empty() || direct == relayed)
    return direct.empty() ? relayed : direct;
  return absl::StrCat(direct, "; through the relay, ", relayed);
}

v1::LinkStatus Neighbour::Status(std::optional<Way> worked) const {
  v1::LinkStatus status;
  status.set_to(name_);
  if (worked)
    status.set_state(worked == kDirect ? v1::LinkStatus::DIRECT : v1::LinkStatus::RELAYED);
  status.set_cause(worked ? faults_[kDirect] : Fault());
  return status;
}

}  // namespace walkman::agent
