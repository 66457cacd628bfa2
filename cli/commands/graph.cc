#include <filesystem>
#include <map>

#include "base/files.h"
#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "network/topology.h"
#include "sim/graph/drawing.h"
#include "sim/graph/graph_report.h"
#include "sim/problem/names.h"

namespace walkman::cli {
namespace {

class GraphCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags
        .Argument("T", "complete, ring, star, grid, geometric, random:P, regular:D or an edge file",
                  topology_)
        .Required();
    flags.Count("--agents", "N", "How many. An edge file names its own", agents_, 2,
                sim::kMaxFigureAgents);
    flags.Add("--seed", "S", "Of a random graph, as for fit. Default: 0",
              [this](const std::string& text) -> absl::Status {
                WALKMAN_ASSIGN_OR_RETURN(seed_, ParseWhole(text));
                return absl::OkStatus();
              });
    flags.Text("--walk", "W", "uniform (default), max-degree or metropolis", walk_);
    flags.Switch("--json", "Print one JSON object, with every agent's figures", json_);
    flags.Text("--out", "FILE", "Draw the graph as SVG", out_);
  }

  absl::StatusOr<int> Run() override {
    const std::map<std::string, solver::Walk> chains = {{"uniform", solver::Walk::kUniform},
                                                        {"max-degree", solver::Walk::kMaxDegree},
                                                        {"metropolis", solver::Walk::kMetropolis}};
    if (!chains.contains(walk_)) {
      return BadInput("--walk ", Quoted(walk_), " is not one of uniform, max-degree, metropolis;",
                      " the sweep is no Markov chain, and its length is always shown");
    }
    if (std::error_code error; std::filesystem::equivalent(out_, topology_, error)) {
      return BadInput("--out would overwrite the edge file ", Printable(topology_));
    }
    WALKMAN_ASSIGN_OR_RETURN(const v1::Topology topology, network::ReadTopology(topology_, seed_));
    WALKMAN_ASSIGN_OR_RETURN(const auto names, sim::NameAgents(topology, agents_));
    WALKMAN_ASSIGN_OR_RETURN(const solver::Graph graph, network::BuildGraph(topology, names));
    const absl::StatusOr<std::string> drawing =
        out_.empty() ? std::string() : sim::DrawGraph(graph, names);
    WALKMAN_RETURN_IF_ERROR(drawing.status());
    WALKMAN_ASSIGN_OR_RETURN(const sim::GraphFigures figures,
                             sim::MeasureGraph(graph, chains.at(walk_), seed_));
    Print(json_ ? sim::GraphJson(figures, names) : sim::GraphText(figures, names));
    if (!out_.empty()) WALKMAN_RETURN_IF_ERROR(WriteFile(out_, *drawing));
    return kSuccess;
  }

 private:
  std::string topology_;
  int64_t agents_ = 0;
  uint64_t seed_ = 0;
  std::string walk_ = "uniform";
  bool json_ = false;
  std::string out_;
};

}  // namespace

std::unique_ptr<Command> NewGraph() { return std::make_unique<GraphCommand>(); }

}  // namespace walkman::cli
