#include "model/predict.h"

#include <cmath>

#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/flags/source_flags.h"
#include "cli/output/console.h"
#include "model/saved_model.h"

namespace walkman::cli {
namespace {

class PredictCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("MODEL", "A model saved by --out", model_path_).Required();
    flags.Argument("FILE", "Rows with the model's columns, in any order", source_.path).Required();
    flags.Switch("--skip-unseen", "Predict NA for a row with a level the model never saw",
                 skip_unseen_);
    flags.Text("--site", "NAME", "The rows' site, for a model with .site or a random intercept",
               site_);
    flags.Group("Reading the file");
    AddSourceFlags(flags, source_);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_ASSIGN_OR_RETURN(const v1::Result model, model::LoadModel(model_path_));
    source_.keep_empty_rows = true;  // Or later predictions would be a line off.
    WALKMAN_ASSIGN_OR_RETURN(const table::Table table,
                             table::ReadTable(source_, model::ColumnsToPredict(model)));
    WALKMAN_ASSIGN_OR_RETURN(const model::Predictions predictions,
                             model::Predict(model, table, skip_unseen_, site_));

    // Not an empty cell, which most readers would skip as a blank line.
    std::string csv = "prediction\n";
    for (const double mean : predictions.means)
      absl::StrAppend(&csv, std::isnan(mean) ? "NA" : ShortestText(mean), "\n");
    Print(csv);
    if (model.state() != v1::CONVERGED) {
      Note(absl::StrCat("note: the model had not converged; its job ended as ",
                        v1::State_Name(model.state())));
    }
    for (const std::string& note : predictions.notes) Note("note: " + note);
    return kSuccess;
  }

 private:
  std::string model_path_;
  table::Source source_;
  std::string site_;
  bool skip_unseen_ = false;
};

}  // namespace

std::unique_ptr<Command> NewPredict() { return std::make_unique<PredictCommand>(); }

}  // namespace walkman::cli
