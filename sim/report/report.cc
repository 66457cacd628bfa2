#include "sim/report/report.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/tabulate.h"
#include "base/text.h"
#include "sim/report/format.h"
#include "sim/report/plot.h"

namespace walkman::sim {
namespace {

struct CostKind {
  const char* name;
  const char* label;
  double (*of)(const Point&);
};

constexpr CostKind kCostKinds[] = {
    {"communications", "communications (messages over one link)",
     [](const Point& point) { return static_cast<double>(point.communications); }},
    {"time", "time (mean link delays)", [](const Point& point) { return point.time; }},
    {"bytes", "bytes sent", [](const Point& point) { return static_cast<double>(point.bytes); }},
};

constexpr char kSummarySides[] = "lrrrrll";

constexpr char kPageStyle[] = R"(
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: white;
       max-width: 880px; margin: 2em auto; padding: 0 1em }
svg { max-width: 100%; height: auto; display: block; margin: 1.5em 0 }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { padding: .25em .6em; white-space: nowrap; border-bottom: 1px solid #dde1e6; text-align: left }
.r { text-align: right }
)";

std::string Headline(const Comparison& comparison) {
  return absl::StrFormat("%d agents, %s arcs, %d coefficients, seed %d. Costs to a %s of %g.",
                         comparison.agents, Amount(static_cast<double>(comparison.arcs)),
                         comparison.coefficients, comparison.seed, comparison.measure,
                         comparison.tolerance);
}

Rows SummaryRows(const Comparison& comparison) {
  Rows rows = {{"method", "communications", "time", "bytes", "error", "reached", "setting"}};
  for (const auto& [name, setting, note, trace, depth] : comparison.entries) {
    auto& row = rows.emplace_back(1, name);
    for (const CostKind& cost : kCostKinds) row.push_back(Amount(cost.of(trace.last())));
    const bool diverged = trace.end == Trace::End::kDiverged;
    row.push_back(diverged ? "diverged" : absl::StrFormat("%.1e", trace.last().error));
    row.emplace_back(trace.reached() ? "yes" : "no");
    row.push_back(setting);
  }
  return rows;
}

// For each cost, the agents against the best of the rivals that arrived.
std::vector<std::string> Verdicts(const Comparison& comparison) {
  const auto ours = std::ranges::find(comparison.entries, "walkman", &Entry::name);
  if (ours == comparison.entries.end() || !ours->trace.reached()) return {};
  std::vector<std::string> verdicts;
  for (const CostKind& cost : kCostKinds) {
    const auto spent = [&](const Entry& entry) { return cost.of(entry.trace.last()); };
    const Entry* best = nullptr;
    for (const Entry& entry : comparison.entries) {
      if (absl::StartsWith(entry.name, "walkman") || !entry.trace.reached()) continue;
      if (best == nullptr || spent(entry) < spent(*best)) best = &entry;
    }
    if (best == nullptr) break;
    const double ratio = spent(*best) / spent(*ours);
    verdicts.push_back(absl::StrFormat("On %s, walkman %s the best rival, %s, by a factor of %.1f.",
                                       cost.name, ratio >= 1 ? "beats" : "loses to", best->name,
                                       std::max(ratio, 1 / ratio)));
  }
  return verdicts;
}

std::vector<std::string> AllNotes(const Comparison& comparison) {
  std::vector<std::string> notes = comparison.notes;
  notes.emplace_back(
      "A communication is one message over one link. walkman, walkman-prox and walkman-gradient "
      "run "
      "the agents' real protocol: the survey and tours count, and bytes are whole tokens, some of "
      "which hold "
      "several vectors. The others send one bare vector a message, and pay nothing for tuning or "
      "for knowing when to stop.");
  notes.emplace_back(
      "Time is link delay alone: exponential, of mean 1. A round waits for its slowest message.");
  if (!std::ranges::all_of(comparison.entries, &Trace::reached, &Entry::trace)) {
    notes.push_back(
        absl::StrCat("A method that did not arrive shows what it had spent when it was ",
                     "stopped; --budget, now ", comparison.budget, ", allows more."));
  }
  for (const Entry& entry : comparison.entries) {
    if (!entry.note.empty()) notes.push_back(absl::StrCat(entry.name, ": ", entry.note, "."));
  }
  return notes;
}

std::string CostPlot(const Comparison& comparison, const CostKind& cost) {
  Plot plot{absl::StrCat(comparison.title, ": ", cost.name),
            cost.label,
            comparison.measure,
            comparison.tolerance,
            {}};
  const std::vector<std::string> names = MethodNames();
  for (const Entry& entry : comparison.entries) {
    Series& series = plot.series.emplace_back();
    series.name = entry.name;
    series.style = static_cast<int>(std::ranges::find(names, entry.name) - names.begin());
    for (const Point& point : entry.trace.points) {
      series.points.emplace_back(cost.of(point), point.error);
    }
  }
  return DrawPlot(plot);
}

std::string CsvPoint(const Entry& entry, const Point& point) {
  return absl::StrCat(entry.name, ",", point.communications, ",", point.time, ",", point.bytes, ",",
                      point.error);
}

std::string HtmlList(const std::vector<std::string>& items) {
  std::string html = "<ul>\n";
  for (const std::string& item : items) absl::StrAppend(&html, "<li>", HtmlText(item), "</li>\n");
  return html + "</ul>\n";
}

std::string HtmlSummary(const Comparison& comparison) {
  std::string html = "<div class='wide'><table>\n";
  const char* tag = "th";
  for (const auto& row : SummaryRows(comparison)) {
    html += "<tr>";
    for (size_t k = 0; k < row.size(); ++k) {
      absl::StrAppendFormat(&html, "<%s class='%c'>%s</%s>", tag, kSummarySides[k],
                            HtmlText(row[k]), tag);
    }
    html += "</tr>\n";
    tag = "td";
  }
  return html + "</table></div>\n";
}

}  // namespace

std::string ComparisonText(const Comparison& comparison) {
  std::string text = absl::StrCat(comparison.title, "\n", Headline(comparison), "\n\n",
                                  Tabulate(SummaryRows(comparison), kSummarySides));
  for (const auto& paragraph : {Verdicts(comparison), AllNotes(comparison)}) {
    if (!paragraph.empty()) text += "\n";
    for (const std::string& line : paragraph) text += WrapNote(line);
  }
  return text;
}

std::string ComparisonJson(const Comparison& comparison) {
  std::vector<std::string> methods;
  methods.reserve(comparison.entries.size());
  for (const auto& [name, setting, note, trace, depth] : comparison.entries) {
    const Point& last = trace.last();
    methods.push_back(absl::StrFormat(
        R"(  {"name": %s, "communications": %d, "time": %s, "reached": %s, "bytes": %d, )"
        R"("error": %s, "setting": %s, "note": %s%s})",
        JsonString(name), last.communications, ShortestText(last.time),
        trace.reached() ? "true" : "false", last.bytes, ShortestText(last.error),
        JsonString(setting), JsonString(note),
        depth > 0 ? absl::StrCat(R"(, "depth": )", depth) : ""));
  }
  return absl::StrFormat(
      R"({"format_version": 1, "title": %s, "agents": %d, "arcs": %d, "coefficients": %d, )"
      R"("seed": %d, "tol": %s, "budget": %d, "methods": [)"
      "\n%s\n]}\n",
      JsonString(comparison.title), comparison.agents, comparison.arcs, comparison.coefficients,
      comparison.seed, ShortestText(comparison.tolerance), comparison.budget,
      absl::StrJoin(methods, ",\n"));
}

std::map<std::string, std::string> ComparisonFiles(const Comparison& comparison,
                                                   const std::string& network) {
  std::map<std::string, std::string> files;
  std::string& summary = files["summary.csv"];
  std::string& curves = files["curves.csv"];
  summary = "method,communications,time,bytes,error,reached,setting\n";
  curves = "method,communications,time,bytes,error\n";
  for (const Entry& entry : comparison.entries) {
    absl::StrAppend(&summary, CsvPoint(entry, entry.trace.last()), ",",
                    entry.trace.reached() ? "true" : "false", ",", CsvField(entry.setting), "\n");
    for (const Point& point : entry.trace.points) curves += CsvPoint(entry, point) + "\n";
  }

  std::string& page = files["report.html"];
  const std::string title = HtmlText(comparison.title);
  page = absl::StrCat("<!doctype html>\n<html lang='en'>\n<meta charset='utf-8'>\n",
                      "<meta name='viewport' content='width=device-width, initial-scale=1'>\n",
                      "<title>", title, "</title>\n<style>", kPageStyle, "</style>\n<h1>", title,
                      "</h1>\n<p>", HtmlText(Headline(comparison)), "</p>\n",
                      HtmlSummary(comparison), HtmlList(Verdicts(comparison)));
  for (const CostKind& cost : kCostKinds) {
    page += files[absl::StrCat(cost.name, ".svg")] = CostPlot(comparison, cost);
  }
  absl::StrAppend(&page, "<h2>Notes</h2>\n", HtmlList(AllNotes(comparison)),
                  network.empty() ? "" : "<h2>The network</h2>\n", network, "</html>\n");
  return files;
}

}  // namespace walkman::sim
