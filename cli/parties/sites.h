// From files on this machine to sites: one for each file, or one file dealt out to several.
#pragma once

#include <string>
#include <vector>

#include "cli/flags/flags.h"
#include "model/site.h"
#include "walkman/v1/job.pb.h"

namespace walkman::cli {

struct Dealing {
  std::string split_by;
  int64_t agents = 0;
  int64_t rows_per_agent = 0;
  std::vector<std::string> names = {};  // Of the files' sites, if they are not dealt out.
};

// --name, --split-by, --agents and --rows-per-agent.
void AddDealingFlags(Flags& flags, Dealing& dealing);

// Reads the file afresh for each job. A pipe, which cannot be read twice, is read now and kept.
absl::StatusOr<model::TableLoader> LoaderFor(const table::Source& source);

// The sites in order of name. `format` says how to read every file. Takes the split column out of
// the job's default features.
absl::StatusOr<std::vector<model::SiteOptions>> MakeSites(const std::vector<std::string>& files,
                                                          const table::Source& format,
                                                          const Dealing& dealing, v1::Job& job);

}  // namespace walkman::cli
