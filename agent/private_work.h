#pragma once

#include "agent/site_work.h"
#include "masks/keyring.h"
#include "masks/lanes.h"

namespace walkman::agent {

// Refuses a job of this many sites if it is less private than the site requires, or can be.
absl::Status CheckPrivacy(const model::SiteOptions& site, const v1::Job& job, int sites);

// A task of a private job. The token's phase holds only the question, and answers go masked into
// its Masking. The site that closes a sweep reads the totals, and decides as it would in the open.
//
// The survey takes one sweep more, since sites must agree on names before they can add up figures.
// Under --require-private a census comes between the two.
class PrivateWork final : public SiteWork {
 public:
  // The keyring must outlive this too.
  PrivateWork(const model::SiteOptions& options, const v1::Job& job, const v1::Task& task, int self,
              int agents, model::SharedAbilities shared, masks::Keyring& keyring,
              std::shared_ptr<const masks::Circle> circle, AuditLog* audit = nullptr);

  void ForgetEpoch() override;
  void AskFirst(v1::Token& token, double now) const override;
  absl::Status Check(const v1::Token& token) const override;
  Step Answer(v1::Token& token) override;
  Step Decide(v1::Token& token, bool out_of_hops, bool cheap) override;
  bool WindUp(v1::Token& token) const override;
  void KeepQuestion(v1::Token& token) const override;
  void KeepSums(v1::Token& token) const override;
  Step Merge(v1::Token part, v1::Token& whole) const override;
  size_t SumsSize(const v1::Token& token) const override { return 2 * SiteWork::SumsSize(token); }

 private:
  masks::Windows WindowsOf(const v1::Token& token) const;

  // Passes the figures of a question that is not about names through the lanes.
  absl::Status VisitFigures(const v1::Token& token, fit::Sums& sums, masks::Lanes& lanes) const;

  // The site's masked answer. `phase` is the hash of the token's.
  absl::StatusOr<v1::Masking> MaskOwn(const v1::Token& token, const masks::Digest& phase);

  absl::StatusOr<fit::Sums> ReadTotals(const v1::Token& token, masks::LaneReader& lanes) const;
  Step DecideOnNames(v1::Token& token, masks::LaneReader& totals) const;
  Step DecideOnCensus(v1::Token& token, masks::LaneReader& totals) const;
  Step EndFor(const absl::Status& fault, v1::Token& token) const;

  masks::Keyring& keyring_;
  std::shared_ptr<const masks::Circle> circle_;
  masks::Digest orders_;  // Of the job and the task.
  // The last answer. A question that is asked again with wider windows must not move the site on.
  std::optional<std::pair<masks::Digest, fit::Sums>> own_;
};

}  // namespace walkman::agent
