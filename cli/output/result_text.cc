#include "cli/output/result_text.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/tabulate.h"
#include "base/text.h"
#include "cli/output/tables.h"

namespace walkman::cli {
namespace {

std::string Traffic(uint64_t bytes) {
  if (bytes < 1'000'000) return absl::StrFormat("%.1f kB", bytes / 1e3);
  return absl::StrFormat("%.1f MB", bytes / 1e6);
}

std::string HopDetails(const v1::Result& result) {
  std::vector<std::string> details;
  if (result.depth() > 0 && result.depth() < result.hops())
    details.push_back(absl::StrCat(result.depth(), " deep"));
  if (result.relayed_hops() > 0) details.push_back(absl::StrCat(result.relayed_hops(), " relayed"));
  return details.empty() ? "" : absl::StrCat(" (", absl::StrJoin(details, ", "), ")");
}

std::string Headline(const v1::Result& result) {
  std::string text =
      absl::StrCat(v1::State_Name(result.state()), ": ", Printable(ModelTitle(result)));
  if (result.rows() > 0) absl::StrAppend(&text, ", ", RowsUsed(result));
  if (result.private_()) text += ", with masked sums";
  if (result.hops() > 0) {
    absl::StrAppendFormat(&text, "\n%d hops%s, %s, %.2f s", result.hops(), HopDetails(result),
                          Traffic(result.bytes()), result.seconds());
  }
  if (std::isfinite(result.objective())) {
    absl::StrAppendFormat(&text, "; objective %.10g, optimality %.1e", result.objective(),
                          result.optimality());
  }
  return text + "\n";
}

}  // namespace

std::string DescribeResult(const v1::Result& result) {
  std::string text = Headline(result);
  for (const auto make : {DescriptionTables, CurveTables, EstimateTables, CalibrationTables,
                          OwnFitTables, SiteTables}) {
    for (const TextTable& table : make(result)) {
      std::string alignment(table.rows[0].size(), 'r');
      alignment.front() = 'l';
      if (table.rows[0].back().empty()) alignment.back() = 'l';  // Remarks.
      absl::StrAppend(&text, "\n", Printable(table.title), table.title.empty() ? "" : "\n",
                      Tabulate(table.rows, alignment));
      if (!table.footer.empty()) absl::StrAppend(&text, "\n", table.footer, "\n");
    }
  }
  return text;
}

}  // namespace walkman::cli
