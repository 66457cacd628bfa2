#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "cli/output/delivery.h"
#include "cli/output/report/page.h"
#include "model/result/inference.h"
#include "model/saved_model.h"

namespace walkman::cli {
namespace {

std::string IntervalsCsv(const v1::Result& result, double confidence) {
  const double reach = model::IntervalReach(result, confidence);
  std::string csv = "lower,upper\n";
  for (const v1::Coefficient& coefficient : result.coefficients()) {
    const double margin = reach * coefficient.std_error();
    csv += !coefficient.has_std_error()
               ? "NA,NA\n"
               : absl::StrCat(ShortestText(coefficient.estimate() - margin), ",",
                              ShortestText(coefficient.estimate() + margin), "\n");
  }
  return csv;
}

class ShowCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("FILE", "A result saved by --out or --json", path_).Required();
    delivery_.Declare(flags);
    flags.Group("Or only");
    flags.Switch("--html", "Print the tables as HTML, for a notebook or another page", html_);
    flags
        .Number("--intervals", "LEVEL",
                "Print each coefficient's Wald interval of this confidence, such as 0.9, as CSV",
                confidence_, 1e-6, 1 - 1e-15)
        .instead_of = "--html";
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_ASSIGN_OR_RETURN(const v1::Result result, model::LoadResult(path_));
    if (result.state() == v1::IDLE)  // As a state that is misspelt is read.
      return BadInput(Printable(path_), " has no state that a result can have, so it is damaged");
    if (!html_ && confidence_ == 0) {
      WALKMAN_RETURN_IF_ERROR(delivery_.Check({path_}));
      WALKMAN_RETURN_IF_ERROR(delivery_.Deliver(result, {"walkman", "fit", "FILE..."}).status());
    } else if (delivery_.json() || delivery_.FileFlag() != nullptr) {
      return BadInput("--html and --intervals do not go with --json, --out or --report");
    } else {
      Print(html_ ? TablesFragment(result) : IntervalsCsv(result, confidence_));
    }
    return kSuccess;
  }

 private:
  std::string path_;
  Delivery delivery_;
  bool html_ = false;
  double confidence_ = 0;
};

}  // namespace

std::unique_ptr<Command> NewShow() { return std::make_unique<ShowCommand>(); }

}  // namespace walkman::cli
