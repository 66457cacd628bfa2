// A result's figures as tables of text, for the terminal and the report alike.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "walkman/v1/result.pb.h"

namespace walkman::cli {

using Cells = std::vector<std::string>;

// Its cells hold users' text as it is.
struct TextTable {
  std::string title;
  std::vector<Cells> rows = {};  // The headings first. Every column but the first holds figures.
  std::string footer = {};
};

inline constexpr char kIndent[] = "  ";  // Begins a first cell that belongs to a row above it.

std::string Figure(double value, int digits);
std::string PValue(double p);

// A result of an earlier release has no labels on its coefficients.
v1::Result Labelled(v1::Result result);

// "logistic model of disease (yes against no)"
std::string ModelTitle(const v1::Result& result);

// "740 rows at 4 sites, 180 more left out for gaps"; empty if the rows were never counted.
std::string RowsUsed(const v1::Result& result);

// A line of a table of estimates: a coefficient, or the reference level that stands above some.
struct EstimateLine {
  std::string label;
  const v1::Coefficient* coefficient;  // Null for a reference.
};
std::vector<EstimateLine> EstimateLines(const v1::Result& result);

// The heading for exp(estimate); empty if the result has no ratios.
std::string RatioName(const v1::Result& result);

// The estimate, or its ratio, with enough digits to show its interval.
std::string ShownValue(const v1::Coefficient& coefficient, double value, bool ratio);

// Each is empty if the result has nothing for it.
std::vector<TextTable> CurveTables(const v1::Result& result);
std::vector<TextTable> EstimateTables(const v1::Result& result);  // With the tests of terms.
std::vector<TextTable> CalibrationTables(const v1::Result& result);
std::vector<TextTable> SiteTables(const v1::Result& result);
std::vector<TextTable> OwnFitTables(const v1::Result& result);
std::vector<TextTable> DescriptionTables(const v1::Result& result);

std::vector<const v1::SiteResult*> SitesInOrder(const v1::Result& result);

// The rows that follow the sites' own estimates: their summary, and the fit of all rows.
inline constexpr char kMetaLabel[] = "(meta-analysis)";
const char* WholeFitLabel(const v1::Result& result);
v1::Coefficient MetaAsCoefficient(const v1::MetaAnalysis& meta);

// Several tables, each with the first column and a few of the others.
std::vector<TextTable> InStrips(const TextTable& table, size_t columns);

}  // namespace walkman::cli
