#include "cli/parties/sites.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <map>
#include <optional>
#include <set>

#include "absl/strings/str_format.h"
#include "base/text.h"
#include "cli/output/console.h"
#include "model/job.h"
#include "model/rows/selection.h"
#include "model/terms/levels.h"
#include "network/members.h"
#include "table/numerals.h"

namespace walkman::cli {
namespace {

// Each is a process, with a socket to every neighbour.
constexpr int kMaxLocalAgents = 1000;

struct RowGroup {
  std::string name;
  std::vector<int64_t> rows;
};

// `wish`, unless it is taken or could not name an agent.
std::string ClaimName(const std::string& wish, std::set<std::string>& taken) {
  const std::string stem =
      network::ValidateAgentName(wish).ok() && wish.size() < 100 ? wish : "site";
  std::string name = stem;
  for (int copy = 2; !taken.insert(name).second; ++copy) name = absl::StrCat(stem, "-", copy);
  return name;
}

std::string StemOf(const std::string& file) {
  std::filesystem::path path(file);
  if (path.extension() == ".gz" || (path.extension() == ".zip" && path.stem().has_extension()))
    path = path.stem();
  return path.stem().string();
}

// --rename and --alias serve all the files, so a column that they name need only be in one.
absl::Status CheckSpeltColumns(const std::vector<model::SiteOptions>& sites) {
  std::optional<std::vector<std::string>> absent;
  for (const model::SiteOptions& site : sites) {
    WALKMAN_ASSIGN_OR_RETURN(const table::Table table,
                             site.load([](const std::string&) { return false; }));
    if (!absent) absent = table.absent_columns;
    std::erase_if(*absent, [&](const std::string& name) {
      return std::ranges::count(table.absent_columns, name) == 0;
    });
    if (absent->empty()) break;
  }
  if (!absent || absent->empty()) return absl::OkStatus();
  return BadInput("no file has the column ", Quoted(absent->front()),
                  ", which --rename or --alias names");
}

absl::StatusOr<std::vector<model::SiteOptions>> SitePerFile(const std::vector<std::string>& files,
                                                            const std::vector<std::string>& names,
                                                            table::Source source) {
  source.allow_absent_columns = files.size() > 1;
  std::map<std::string, int> stems;
  for (const std::string& file : files) ++stems[StemOf(file)];
  std::map<std::pair<dev_t, ino_t>, std::string> seen;
  std::set<std::string> taken;
  std::vector<model::SiteOptions> sites;
  for (const std::string& file : files) {
    if (struct stat info{}; stat(file.c_str(), &info) == 0) {
      const auto [first, fresh] = seen.try_emplace({info.st_dev, info.st_ino}, file);
      if (!fresh) {
        return BadInput(Printable(first->second), " and ", Printable(file),
                        " are the same file, whose rows would count twice");
      }
    }
    // In north/data.csv and south/data.csv it is the folders that name the sites.
    const std::string folder = std::filesystem::path(file).parent_path().filename().string();
    const bool by_folder = stems[StemOf(file)] > 1 && !folder.empty() && folder.front() != '.';
    model::SiteOptions& site = sites.emplace_back();
    site.name = !names.empty() ? names[sites.size() - 1]
                               : ClaimName(by_folder ? folder : StemOf(file), taken);
    source.path = file;
    WALKMAN_ASSIGN_OR_RETURN(site.load, LoaderFor(source));
  }
  if (source.allow_absent_columns && !(source.renames.empty() && source.aliases.empty())) {
    WALKMAN_RETURN_IF_ERROR(CheckSpeltColumns(sites));
  }
  return sites;
}

absl::Status CheckSiteNames(const std::vector<std::string>& names, size_t files) {
  if (!names.empty() && names.size() != files)
    return BadInput("--name must be given once for each file, and not for one that is dealt out");
  std::set<std::string> taken;
  for (const std::string& name : names) {
    if (const absl::Status valid = network::ValidateAgentName(name); !valid.ok())
      return BadInput("--name ", Quoted(name), ": ", valid.message());
    if (!taken.insert(name).second) return BadInput("--name ", Quoted(name), " is given twice");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<RowGroup>> GroupByValue(const table::Table& table,
                                                   const std::string& name) {
  WALKMAN_ASSIGN_OR_RETURN(const table::Column* found,
                           model::RequireColumn(table, name, "--split-by"));
  table::Column column = *found;
  column.spelt = column.labels.empty() && table::NeedsSpelling(column);
  std::map<std::string, RowGroup> by_key;
  for (int64_t row = 0; row < table.rows; ++row) {
    const bool gap = column.IsGap(row);
    const std::string value = gap ? "(missing)" : model::LevelName(column, row);
    RowGroup& group = by_key[gap ? "" : model::LevelKey(value, column.spelt)];
    if (group.rows.empty()) group.name = value;
    group.rows.push_back(row);
    if (by_key.size() > kMaxLocalAgents) {
      return BadInput("--split-by ", Quoted(name), " has more than ", kMaxLocalAgents,
                      " values, the most agents that one machine runs");
    }
  }
  if (by_key.contains("")) {
    Note(absl::StrCat("note: ", by_key[""].rows.size(), " rows with no value in ", Quoted(name),
                      " form a site of their own"));
  }
  std::vector<RowGroup> groups;
  groups.reserve(by_key.size());
  for (auto& [key, group] : by_key) groups.push_back(std::move(group));
  return groups;
}

// Cuts a group into consecutive blocks: equal ones, or of `size` rows from the top.
absl::Status AddBlocks(const RowGroup& group, int64_t count, int64_t size, bool numbered,
                       std::vector<RowGroup>& blocks) {
  const int64_t rows = std::ssize(group.rows);
  if (rows / count < std::max<int64_t>(size, 1)) {
    return BadInput(size > 0 ? "--rows-per-agent" : "--agents", " asks for ",
                    count * std::max<int64_t>(size, 1), " rows, but ",
                    numbered && group.name == "agent" ? "the file" : Quoted(group.name), " has ",
                    rows);
  }
  const auto edge = [&](int64_t k) {
    return group.rows.begin() + (size > 0 ? k * size : k * rows / count);
  };
  const int digits = static_cast<int>(std::to_string(count).size());
  for (int64_t k = 0; k < count; ++k) {
    blocks.push_back({numbered ? absl::StrFormat("%s-%0*d", group.name, digits, k + 1) : group.name,
                      {edge(k), edge(k + 1)}});
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<RowGroup>> Deal(const table::Table& table, const Dealing& dealing) {
  if (table.rows == 0) return BadInput(table.file, " has no rows");
  std::vector<RowGroup> groups = {{"agent", {}}};
  if (dealing.split_by.empty()) {
    for (int64_t row = 0; row < table.rows; ++row) groups[0].rows.push_back(row);
  } else {
    WALKMAN_ASSIGN_OR_RETURN(groups, GroupByValue(table, dealing.split_by));
  }
  const int64_t values = std::ssize(groups);
  int64_t agents = dealing.agents != 0 ? dealing.agents : values;
  if (dealing.agents == 0 && dealing.split_by.empty()) {
    agents = std::max<int64_t>(1, table.rows / dealing.rows_per_agent);
  }
  if (agents < values) {
    return BadInput("--agents ", agents, " is fewer than the ", values, " values of --split-by");
  }
  if (agents > kMaxLocalAgents) {
    return BadInput("--rows-per-agent would make more than ", kMaxLocalAgents,
                    " agents; add --agents");
  }
  std::vector<RowGroup> blocks;
  for (int64_t k = 0; k < values; ++k) {
    const int64_t count = agents / values + (k < agents % values ? 1 : 0);
    WALKMAN_RETURN_IF_ERROR(AddBlocks(groups[k], count, dealing.rows_per_agent,
                                      agents > values || dealing.split_by.empty(), blocks));
  }
  return blocks;
}

absl::StatusOr<std::vector<model::SiteOptions>> SitesOfOneFile(const table::Source& source,
                                                               const Dealing& dealing,
                                                               v1::Job& job) {
  const std::string split_key = table::NameKey(dealing.split_by);
  const auto keep = [&, used = model::ColumnsFor(job)](const std::string& name) {
    return used(name) || table::NameKey(name) == split_key;
  };
  WALKMAN_ASSIGN_OR_RETURN(table::Table read, table::ReadTable(source, keep));
  const auto whole = std::make_shared<const table::Table>(std::move(read));
  WALKMAN_ASSIGN_OR_RETURN(std::vector<RowGroup> groups, Deal(*whole, dealing));
  const model::Study study = *model::ReadStudy(job);
  const bool takes_all = study.sides ? study.has_dot : job.features().empty();
  if (!dealing.split_by.empty() && takes_all && !whole->sparse &&
      !model::KeysOf(job.drop()).contains(split_key)) {
    job.add_drop(dealing.split_by);
  }
  std::set<std::string> taken;
  std::vector<model::SiteOptions> sites;
  for (RowGroup& group : groups) {
    model::SiteOptions& site = sites.emplace_back();
    site.name = ClaimName(group.name, taken);
    site.load = [whole, rows = std::move(group.rows)](const table::ColumnFilter&) {
      return whole->Select(rows);
    };
  }
  return sites;
}

}  // namespace

void AddDealingFlags(Flags& flags, Dealing& dealing) {
  const auto add_name = [&dealing](const std::string& name) {
    dealing.names.push_back(name);
    return absl::OkStatus();
  };
  flags
      .Add("--name", "NAME", "The site of each FILE in turn; repeat it. Default: the file's name",
           add_name)
      .repeats = true;
  flags.Text("--split-by", "C", "Deal one file out: an agent for each value of this column",
             dealing.split_by);
  flags.Count("--agents", "N", "Deal one file out in N equal consecutive blocks", dealing.agents, 1,
              kMaxLocalAgents);
  flags.Count("--rows-per-agent", "K",
              "Give each agent K rows, from the top, and leave the rest out",
              dealing.rows_per_agent, 1, int64_t{1} << 40);
}

absl::StatusOr<model::TableLoader> LoaderFor(const table::Source& source) {
  if (access(source.path.c_str(), R_OK) != 0) {
    return BadInput("cannot read ", Printable(source.path), ": ", std::strerror(errno));
  }
  if (std::error_code error; std::filesystem::is_regular_file(source.path, error)) {
    return [source](const table::ColumnFilter& keep) { return table::ReadTable(source, keep); };
  }
  WALKMAN_ASSIGN_OR_RETURN(table::Table read, table::ReadTable(source));
  return [kept = std::make_shared<const table::Table>(std::move(read))](
             const table::ColumnFilter&) { return *kept; };
}

absl::StatusOr<std::vector<model::SiteOptions>> MakeSites(const std::vector<std::string>& files,
                                                          const table::Source& format,
                                                          const Dealing& dealing, v1::Job& job) {
  const bool dealt =
      !dealing.split_by.empty() || dealing.agents != 0 || dealing.rows_per_agent != 0;
  if (files.size() != 1 && (dealt || !format.labels.empty())) {
    return BadInput("--split-by, --agents, --rows-per-agent and --labels take one file, not ",
                    files.size());
  }
  if (files.size() > kMaxLocalAgents)
    return BadInput("one machine takes at most ", kMaxLocalAgents, " files");
  WALKMAN_RETURN_IF_ERROR(CheckSiteNames(dealing.names, dealt ? 0 : files.size()));
  table::Source source = format;
  if (dealt) source.path = files[0];
  WALKMAN_ASSIGN_OR_RETURN(
      std::vector<model::SiteOptions> sites,
      dealt ? SitesOfOneFile(source, dealing, job) : SitePerFile(files, dealing.names, source));
  std::ranges::sort(sites, {}, &model::SiteOptions::name);
  return sites;
}

}  // namespace walkman::cli
