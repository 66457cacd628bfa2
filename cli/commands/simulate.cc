#include <filesystem>
#include <set>

#include "absl/strings/str_replace.h"
#include "base/files.h"
#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/flags/job_flags.h"
#include "cli/flags/source_flags.h"
#include "cli/output/console.h"
#include "cli/parties/sites.h"
#include "model/job.h"
#include "network/members.h"
#include "network/topology.h"
#include "sim/graph/drawing.h"
#include "sim/problem/names.h"
#include "sim/report/report.h"

namespace walkman::cli {
namespace {

// As for fit. An experiment that draws its own rows may have more.
constexpr int kMaxDealtAgents = 1000;

// The flags of fit, some of which mean a little else here.
void AddFitFlags(Flags& flags, v1::Job& job, Dealing& dealing) {
  Flags shared;
  AddJobFlags(shared, job);
  shared.Group("Sites");
  AddDealingFlags(shared, dealing);
  for (Flag flag : shared.all()) {
    if (flag.name == "--tol") flag.help = "The relative error at which to compare. Default: 1e-6";
    if (flag.name == "--seed") flag.help = "Of the data, graph, walks and delays. Default: 0";
    if (flag.name == "--max-hops") flag.help = "Of the real protocol. Default: as --budget";
    if (flag.name == "--pace") flag.help = "Have the agents take their links to be this slow";
    if (flag.name == "--agents") continue;
    flags.Add("", "", "", {}) = std::move(flag);
  }
  flags.Group("Sites");
  flags.Count("--agents", "N", "Of an experiment (default 50), or blocks to deal one file out in",
              dealing.agents, 2, network::kMaxAgents);
}

// An experiment sets the model itself, so a flag that would change it must not pass in silence.
absl::Status CheckExperimentFlags(const v1::Job& job) {
  const std::set<std::string> allowed = {"l1",     "l2",     "tol",  "max_hops",   "seed",
                                         "update", "metric", "beta", "relaxation", "walk",
                                         "plain",  "tokens", "pace"};
  std::vector<const google::protobuf::FieldDescriptor*> given;
  v1::Job::GetReflection()->ListFields(job, &given);
  for (const auto* field : given) {
    if (allowed.contains(field->name())) continue;
    return BadInput(
        "--experiment sets the model itself, and takes no --",
        absl::StrReplaceAll(field->name(), {{"_auto", " auto"}, {"_name", ""}, {"_", "-"}}));
  }
  return absl::OkStatus();
}

// One of MNIST's training files in a folder, gzipped or not.
std::string MnistFile(const std::filesystem::path& folder, const std::string& name) {
  std::error_code error;
  return folder / (std::filesystem::exists(folder / name, error) ? name : name + ".gz");
}

class SimulateCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Arguments("FILE", "Your own data, as for fit; or for nnpca, the folder of MNIST", files_);
    flags.Text("--experiment", "E", "least-squares, logistic or nnpca, as in the paper",
               experiment_);
    flags.List("--methods", "A,B", "Default: all that suit the problem", options_.methods);
    flags.Count("--budget", "K", "Stop a run after about K updates an agent. Default: by cost",
                options_.budget, 1, sim::kMaxBudget);
    flags.Switch("--json", "Print one JSON object", json_);
    flags.Text("--out", "DIR", "Write report.html, its plots as SVG, and CSV files", out_);
    AddFitFlags(flags, job_, dealing_);
    flags.Text("--topology", "T", "As for fit. Default: geometric in an experiment, else complete",
               topology_flag_);
    flags.Switch("--allow-identifiers", "Accept a text column in which nearly every value differs",
                 policy_.allow_identifiers);
    flags.Group("Reading files");
    AddSourceFlags(flags, format_);
  }

  absl::StatusOr<int> Run() override {
    if (job_.has_tol()) options_.tolerance = job_.tol();
    WALKMAN_RETURN_IF_ERROR(sim::ValidateOptions(options_));
    if (job_.timeout() != 0)
      return BadInput("simulate takes no --timeout; --budget bounds its runs");
    if (topology_flag_.empty()) topology_flag_ = experiment_.empty() ? "complete" : "geometric";
    WALKMAN_ASSIGN_OR_RETURN(topology_, network::ReadTopology(topology_flag_, job_.seed()));
    WALKMAN_ASSIGN_OR_RETURN(const sim::Scenario scenario, MakeScenario());
    WALKMAN_RETURN_IF_ERROR(PrepareFolder());

    options_.on_start = [](const std::string& method) { ShowProgress("running " + method); };
    const absl::StatusOr<sim::Comparison> comparison = sim::Compare(scenario, options_);
    ShowProgress("");
    WALKMAN_RETURN_IF_ERROR(comparison.status());
    Print(json_ ? sim::ComparisonJson(*comparison) : sim::ComparisonText(*comparison));
    if (out_.empty()) return kSuccess;

    // A network too large to draw is left out of the report.
    const std::string drawing = sim::DrawGraph(scenario.instance.graph, names_).value_or("");
    for (const auto& [name, content] : sim::ComparisonFiles(*comparison, drawing)) {
      WALKMAN_RETURN_IF_ERROR(WriteFile(OutPath(name), content));
    }
    Note("wrote " + Printable(OutPath("report.html")));
    return kSuccess;
  }

 private:
  std::string OutPath(const std::string& name) const { return std::filesystem::path(out_) / name; }

  absl::Status PrepareFolder() const {
    if (out_.empty()) return absl::OkStatus();
    std::error_code error;
    std::filesystem::create_directories(out_, error);
    if (error) return BadInput("--out: cannot make ", Printable(out_), ": ", error.message());
    std::vector<std::string> inputs = files_;
    inputs.push_back(topology_flag_);
    for (const char* name : {"summary.csv", "curves.csv"}) {
      for (const std::string& input : inputs) {
        if (std::filesystem::equivalent(input, OutPath(name), error)) {
          return BadInput("--out would overwrite the input ", Printable(input));
        }
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<sim::Scenario> MakeScenario() {
    if (experiment_.empty()) {
      if (files_.empty()) {
        return BadInput("give --experiment least-squares, logistic or nnpca, or files and a job");
      }
      return FromFiles(sim::OwnScenario);
    }
    WALKMAN_RETURN_IF_ERROR(CheckExperimentFlags(job_));
    if (experiment_ == "least-squares") return Generated(sim::LeastSquaresExperiment);
    if (experiment_ == "logistic") return Generated(sim::LogisticExperiment);
    if (experiment_ == "nnpca") return FromMnist();
    return BadInput("--experiment ", Quoted(experiment_),
                    " is not one of least-squares, logistic, nnpca");
  }

  absl::StatusOr<sim::Scenario> Generated(decltype(sim::LogisticExperiment)* make) {
    if (!files_.empty() || !dealing_.split_by.empty() || dealing_.rows_per_agent != 0) {
      return BadInput("--experiment ", experiment_,
                      " draws its own rows, and takes no file, --split-by or --rows-per-agent");
    }
    if (dealing_.agents == 0 && topology_.arcs().empty()) dealing_.agents = sim::kPaperAgents;
    WALKMAN_ASSIGN_OR_RETURN(names_, sim::NameAgents(topology_, dealing_.agents));
    WALKMAN_ASSIGN_OR_RETURN(solver::Graph graph, network::BuildGraph(topology_, names_));
    return make(names_, std::move(graph), job_);
  }

  absl::StatusOr<sim::Scenario> FromMnist() {
    if (std::error_code error;
        files_.size() == 1 && std::filesystem::is_directory(files_[0], error)) {
      if (format_.labels.empty()) format_.labels = MnistFile(files_[0], "train-labels-idx1-ubyte");
      files_[0] = MnistFile(files_[0], "train-images-idx3-ubyte");
    }
    if (files_.size() != 1 || format_.labels.empty()) {
      return BadInput("--experiment nnpca needs MNIST's training set: give its folder, or the ",
                      "file of images with --labels FILE");
    }
    job_.set_model(v1::Job::NNPCA);
    job_.add_drop("label");
    if (dealing_.split_by.empty()) dealing_.split_by = "label";
    if (dealing_.agents == 0) dealing_.agents = sim::kPaperAgents;
    if (dealing_.rows_per_agent == 0) dealing_.rows_per_agent = sim::kPaperImages;
    return FromFiles(sim::NnpcaExperiment);
  }

  absl::StatusOr<sim::Scenario> FromFiles(decltype(sim::OwnScenario)* make) {
    WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job_));
    if (dealing_.agents > kMaxDealtAgents) {
      return BadInput("--agents: a file is dealt out to at most ", kMaxDealtAgents);
    }
    WALKMAN_ASSIGN_OR_RETURN(std::vector<model::SiteOptions> sites,
                             MakeSites(files_, format_, dealing_, job_));
    for (model::SiteOptions& site : sites) {
      site.policy = policy_;
      names_.push_back(site.name);
    }
    WALKMAN_ASSIGN_OR_RETURN(solver::Graph graph, network::BuildGraph(topology_, names_));
    return make(std::move(sites), std::move(graph), job_);
  }

  std::vector<std::string> files_;
  std::string experiment_;
  sim::ComparisonOptions options_;
  bool json_ = false;
  std::string out_;
  v1::Job job_;
  Dealing dealing_;
  std::string topology_flag_;
  model::Policy policy_;
  table::Source format_;

  v1::Topology topology_;
  std::vector<std::string> names_;
};

}  // namespace

std::unique_ptr<Command> NewSimulate() { return std::make_unique<SimulateCommand>(); }

}  // namespace walkman::cli
