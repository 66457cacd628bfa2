// Written against 0.2.0, so it must never be edited to suit a later release. It uses what that
// release added to the public headers; 0.1.0's program uses the rest.
// Usage: public_headers FOLDER FILE...    Fits y on a, b and c, and predicts the first file.
#include <cmath>
#include <cstdio>

#include "agent/in_process.h"
#include "base/clock.h"
#include "base/files.h"
#include "base/long_step.h"
#include "base/storage.h"
#include "base/text.h"
#include "cli/program.h"
#include "model/predict.h"
#include "model/saved_model.h"
#include "solver/design.h"
#include "solver/graph.h"
#include "solver/linalg.h"
#include "solver/objective.h"
#include "solver/partial_likelihood.h"
#include "solver/penalty.h"
#include "solver/quadrature.h"
#include "solver/spans.h"
#include "solver/sparse_cholesky.h"
#include "solver/update.h"
#include "solver/walk.h"
#include "table/read.h"
#include "table/table.h"

#define EXPECT(condition) \
  if (!(condition)) return BadInput("this does not hold: " #condition)

namespace walkman {
namespace {

using solver::Matrix;
using solver::Vector;

bool Near(double value, double expected) { return std::abs(value - expected) < 1e-9; }

absl::Status UseBase(const std::string& folder) {
  const LongStep step("counting");
  step.Advance(1, 4);
  const std::optional<LongStep::Sight> sight = LongStep::Current();
  EXPECT(sight && Near(sight->done, 0.25) && Clock().Busy() >= 0);
  EXPECT(Shortened("abc", 5) == "abc" && NaturalLess("x2", "x10"));
  EXPECT(Closest("weigth", {"height of a site", "weight"}) == "weight");
  WALKMAN_RETURN_IF_ERROR(AppendLine(folder + "/lines", "one"));
  EXPECT(ReadFile(folder + "/lines").value_or("") == "one\n");
  WALKMAN_ASSIGN_OR_RETURN(const std::unique_ptr<Storage> storage,
                           OpenStateFolder(folder + "/state"));
  return storage->SaveAs(2, "record", "bytes");
}

absl::Status UseAlgebra() {
  const solver::Design design(Matrix{{1, 0}, {1, 1}, {1, 2}});
  const Vector ones = Vector::Ones(3);
  const Matrix gram = solver::Mirrored(design.LowerGram(ones));  // [3 3; 3 5]
  EXPECT(design.Columns({1}).columns() == 1 && Near(design.Column(1).sum(), 3));
  EXPECT(Near(solver::Cholesky(gram).LogDeterminant(), std::log(6)));
  EXPECT(Near(solver::Inverted(gram)(1, 1), 0.5) && Near(solver::LeastPivot(gram), 0.4));
  const solver::Metric sparse = solver::Metric::Sparse({{0, 1, 3}, {3, 3, 5}}, 2);
  EXPECT(solver::SparseCholesky::FitsIn(sparse, 10));
  EXPECT(Near(solver::SparseCholesky(sparse).InverseDiagonal()[1], 0.5));
  EXPECT(solver::Penalty({.scales = ones, .l1 = 2}).Among({0}).Value(Vector::Ones(1)) == 2);
  solver::StepGuard guard;
  const solver::UpdateOptions options{true, 1, 1e-12, &guard};
  EXPECT(options.guard->steepness == 0 && solver::IsDown({{0, 1}}, 0, 1));
  EXPECT(solver::UsualSuccessors(solver::Graph::Complete(3), 0).size() == 3);
  return absl::OkStatus();
}

absl::Status UseLikelihoods() {
  const Vector ones = Vector::Ones(2);
  EXPECT(solver::Spans({{0, 1}, {0, 2}}, 2).SumByTime(ones)[0] == 2);
  // One event among two rows at risk.
  const solver::PartialLikelihood cox({{0, 0, 1, 1, true}, {0, 0, 2, 1, false}}, 1);
  EXPECT(Near(cox.At(Vector::Zero(2)).value(), std::log(2)));
  solver::Objective rows;
  rows.design = solver::Design(Matrix{{1}, {1}});
  rows.loss = &solver::SquaredLoss();
  rows.targets = ones;
  rows.offsets = Vector::Zero(2);
  rows.weights = ones / 2;
  EXPECT(rows.partial == nullptr && rows.Predictors(Vector::Ones(1)) == ones);
  // The intercept u minimises (u − 1)² / 2 + u² / 2.
  EXPECT(Near(solver::RandomIntercept(rows, 1, Vector::Zero(1), 1).mode(), 0.5));
  const solver::RandomIntercept site(rows, 1, Vector::Zero(1), 1);
  EXPECT(Near(site.loss_at_mode(), 0.125));
  // That sum is 1/4 at its least, and its curvature is 2.
  EXPECT(Near(site.Integrate().value, 0.25 + std::log(2) / 2));
  return absl::OkStatus();
}

absl::StatusOr<table::Table> Read(const std::string& path, const table::ColumnFilter& filter) {
  table::Source source;
  source.path = path;
  source.sum_row = "keep";
  source.renames = {table::Rename{"c", "dose"}};
  source.aliases = {table::Alias{"absent", "from", "to"}};
  source.allow_absent_columns = true;
  WALKMAN_ASSIGN_OR_RETURN(table::Table table, table::ReadTable(source, filter));
  const table::Column* dose = table.Find("dose");
  EXPECT(dose && dose->labels.empty() && dose->gap_words.empty() && dose->ranks.empty());
  EXPECT(!dose->respelling && table.absent_columns.size() == 1);
  return table;
}

absl::Status Fit(const std::string& folder, const std::vector<std::string>& files) {
  std::vector<model::SiteOptions> sites;
  for (const std::string& file : files) {
    WALKMAN_ASSIGN_OR_RETURN(table::Table table, Read(file, {}));
    sites.push_back(agent::SiteOf(absl::StrCat("site-", sites.size()), std::move(table)));
    sites.back().policy.require_private = 3;
  }
  v1::Job job;
  job.set_model(v1::Job::LINEAR);
  job.set_formula("y ~ a + I(2 * b) + dose");
  job.set_where("!is.na(a)");
  job.set_private_(true);
  const solver::Graph graph = solver::Graph::Complete(static_cast<int>(sites.size()));
  WALKMAN_ASSIGN_OR_RETURN(const v1::Result result, agent::RunInProcess(job, sites, graph));
  EXPECT(result.state() == v1::CONVERGED && result.private_());
  EXPECT(model::FormatVersionFor(result) == 3 && model::kModelFormatVersion >= 3);
  WALKMAN_RETURN_IF_ERROR(WriteFile(folder + "/model.json", model::ToJson(result)));
  WALKMAN_ASSIGN_OR_RETURN(const v1::Result model, model::LoadResult(folder + "/model.json"));
  WALKMAN_ASSIGN_OR_RETURN(const table::Table table,
                           Read(files[0], model::ColumnsToPredict(model)));
  WALKMAN_ASSIGN_OR_RETURN(const model::Predictions predictions,
                           model::Predict(model, table, false, "site-0"));
  for (const double mean : predictions.means) std::puts(ShortestText(mean).c_str());
  return absl::OkStatus();
}

}  // namespace
}  // namespace walkman

int main(int argc, char** argv) {
  if (argc < 3) return walkman::cli::Main(argc, argv);
  absl::Status status = walkman::UseBase(argv[1]);
  status.Update(walkman::UseAlgebra());
  status.Update(walkman::UseLikelihoods());
  status.Update(walkman::Fit(argv[1], {argv + 2, argv + argc}));
  std::fputs(walkman::MessageOf(status).c_str(), stderr);
  return status.ok() ? 0 : 1;
}
