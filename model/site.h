#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>

#include "model/extensions.h"
#include "model/job.h"
#include "model/rows/rays.h"

namespace walkman::model {

// Reads a site's table, keeping at least the columns asked for.
using TableLoader = std::function<absl::StatusOr<table::Table>(const table::ColumnFilter&)>;

// What a site brings to every job.
struct SiteOptions {
  std::string name;
  TableLoader load;
  Policy policy;
  Extensions extensions;
  // Told what only the site's owner may read, such as the line behind a refusal. May be empty.
  std::function<void(const std::string&)> confide = {};
};

// A site's refusal as its owner may read it.
std::string WholeMessageOf(const absl::Status& refusal);

// One site's rows during one task: the only way to them. Errors name the site and hold no values,
// and those of a guarded site name no line.
class Site {
 public:
  // The first three must outlive this.
  Site(const SiteOptions& options, const v1::Job& job, const v1::Task& task, SharedAbilities shared)
      : options_(options), job_(job), task_(task), shared_(shared) {}

  // `found` are categorical besides those the job names. The answer is remembered, and stays valid.
  const absl::StatusOr<v1::Survey>& Survey(
      const google::protobuf::RepeatedPtrField<std::string>& found, const Readings& readings = {});

  // From now on. The functions that take a plan see to this themselves.
  void ReadAs(const Readings& readings);

  absl::StatusOr<Problem> Build(const v1::Plan& plan);

  // Reads the file again, if Build has spent it.
  absl::StatusOr<RayCount> Follow(const v1::Plan& plan, const solver::Vector& ray);

  // Valid until the next Build.
  struct Rows {
    const Selection& selection;
    const Policy& policy;
  };
  absl::StatusOr<Rows> Read();

  // Of the file as first read; 0 until then.
  uint64_t fingerprint() const { return fingerprint_; }

 private:
  absl::Status Load();  // Reads the table and selects its rows, unless that is done.
  absl::Status Named(const absl::Status& status) const;  // With the site's name in front.
  std::string Shareable(const std::string& text) const;  // As the policy lets it leave.
  const solver::Loss* CustomLoss() const;                // Null if the job has none.

  const SiteOptions& options_;
  const v1::Job& job_;
  const v1::Task& task_;
  SharedAbilities shared_;
  std::optional<table::Table> table_;  // A large one is spent by Build, and read again if needed.
  Selection selection_;
  uint64_t fingerprint_ = 0;
  Readings readings_;
  std::map<std::pair<std::set<std::string>, std::string>, absl::StatusOr<v1::Survey>> surveys_;
};

}  // namespace walkman::model
