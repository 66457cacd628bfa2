#include "network/topology.h"

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/text.h"
#include "network/members.h"
#include "table/text_file.h"

namespace walkman::network {
namespace {

// Words are split at spaces, commas and semicolons, except between double quotes.
std::vector<std::string> EdgeWords(absl::string_view line) {
  std::vector<std::string> words;
  bool quoted = false;
  for (const absl::string_view part : absl::StrSplit(line, '"')) {
    if (quoted) {
      words.emplace_back(part);
    } else {
      const std::string bare =
          absl::StrReplaceAll(part.substr(0, part.find('#')), {{"->", " -> "}});
      for (const auto word : absl::StrSplit(bare, absl::ByAnyChar(" \t,;"), absl::SkipEmpty())) {
        words.emplace_back(word);
      }
      if (part.find('#') != absl::string_view::npos) break;
    }
    quoted = !quoted;
  }
  return words;
}

// As spreadsheets and graph libraries write above a list of edges.
bool IsEdgeHeader(const std::vector<std::string>& words) {
  const std::string pair = words.size() < 2 ? "" : absl::AsciiStrToLower(words[0] + " " + words[1]);
  return pair == "from to" || pair == "source target";
}

absl::Status AddEdgeLine(std::vector<std::string> words, v1::Topology& topology) {
  const bool directed = words.size() > 1 && words[1] == "->";
  if (directed || (words.size() > 1 && words[1] == "--")) words.erase(words.begin() + 1);
  double weight = 1;
  if (words.size() < 2 || words.size() > 3) {
    return BadInput("expected 'A B' or 'A -> B', with an optional weight");
  }
  if (words.size() == 3 &&
      !(absl::SimpleAtod(words[2], &weight) && weight >= 1e-6 && weight <= 1e6)) {
    return BadInput("the weight ", Quoted(words[2]), " must be a number from 1e-6 to 1e6");
  }
  for (int side = 0; side < (directed ? 1 : 2); ++side) {
    WALKMAN_RETURN_IF_ERROR(ValidateAgentName(words[side]));
    WALKMAN_RETURN_IF_ERROR(ValidateAgentName(words[1 - side]));
    v1::Topology::Arc& arc = *topology.add_arcs();
    arc.set_from(words[side]);
    arc.set_to(words[1 - side]);
    arc.set_weight(weight);
  }
  if (topology.arcs_size() > kMaxArcs) return BadInput("more than ", kMaxArcs, " arcs");
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::Topology> ReadTopology(const std::string& flag, uint64_t seed) {
  v1::Topology topology;
  topology.set_seed(seed);
  if (solver::IsGeneratedTopology(flag)) {
    topology.set_name(Printable(flag));
    return topology;
  }
  const absl::StatusOr<std::vector<std::string>> lines = table::ReadTextLines(flag, 64 << 20);
  if (!lines.ok()) {
    return BadInput("--topology must be complete, ring, star, grid, geometric, random:P, regular:D",
                    " or a file of edges; ", lines.status().message());
  }
  topology.set_name(Printable(std::filesystem::path(flag).filename().string()));
  int number = 0;
  for (const std::string& line : *lines) {
    ++number;
    std::vector<std::string> words = EdgeWords(line);
    if (words.empty() || (topology.arcs().empty() && IsEdgeHeader(words))) continue;
    if (const absl::Status added = AddEdgeLine(std::move(words), topology); !added.ok()) {
      return BadInput(Printable(flag), ", line ", number, ": ", added.message());
    }
  }
  if (topology.arcs().empty()) return BadInput(Printable(flag), " lists no edges");
  return topology;
}

std::vector<std::string> NamesIn(const v1::Topology& topology) {
  std::set<std::string> names;
  for (const v1::Topology::Arc& arc : topology.arcs()) names.insert({arc.from(), arc.to()});
  return {names.begin(), names.end()};
}

absl::StatusOr<solver::Graph> BuildGraph(const v1::Topology& topology,
                                         const std::vector<std::string>& names) {
  const int size = static_cast<int>(names.size());
  solver::Graph graph(topology.arcs().empty() ? 0 : size);
  if (topology.arcs().empty()) {
    WALKMAN_ASSIGN_OR_RETURN(graph, solver::GenerateGraph(topology.name(), size, topology.seed()));
  } else {
    std::map<std::string, int> index;
    for (int agent = 0; agent < size; ++agent) index[names[agent]] = agent;
    for (const v1::Topology::Arc& arc : topology.arcs()) {
      if (!(arc.weight() > 0 && arc.weight() <= 1e6)) return BadInput("an arc has a bad weight");
      if (index.contains(arc.from()) && index.contains(arc.to())) {
        graph.AddArc(index[arc.from()], index[arc.to()], arc.weight());
      }
    }
  }
  std::vector<std::string> cut_off;
  for (const int agent : graph.CutOff()) cut_off.push_back(names[agent]);
  if (cut_off.empty()) return graph;
  return BadInput("topology ", Quoted(topology.name()), " is not strongly connected; it cuts off ",
                  ListNames(cut_off));
}

}  // namespace walkman::network
