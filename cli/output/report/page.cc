#include "cli/output/report/page.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/text.h"
#include "cli/output/report/plots.h"
#include "cli/output/tables.h"

namespace walkman::cli {
namespace {

constexpr char kReportStyle[] = R"css(
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 58rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; margin-bottom: .3rem; }
h2 { font-size: 1.15rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae1; }
.scroll { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; border-block: 2px solid #1c2430; font-variant-numeric: tabular-nums; }
caption, figcaption { text-align: left; font-weight: 600; padding-bottom: .3rem; }
th, td { padding: .15rem .7rem; text-align: right; overflow-wrap: normal; }
td { white-space: nowrap; }
th:first-child { text-align: left; }
thead th { border-bottom: 1px solid #1c2430; }
tbody th { font-weight: 400; }
tbody th.within { padding-left: 2rem; }
tbody tr:nth-child(even) { background: #f5f7fa; }
figure { margin: 1.4rem 0; break-inside: avoid; }
svg { max-width: 100%; height: auto; }
pre { background: #f5f7fa; padding: .8rem; white-space: pre-wrap; }
.quiet { color: #566070; }
.warning { border-left: 4px solid #b3261e; background: #fcefee; padding: .6rem .8rem; }
)css";

std::string Shown(const std::string& text) { return HtmlText(Printable(text)); }

std::string TablesHtml(const std::vector<TextTable>& tables) {
  std::string html;
  for (const TextTable& table : tables) {
    html += "<div class=\"scroll\"><table>";
    if (!table.title.empty()) absl::StrAppend(&html, "<caption>", Shown(table.title), "</caption>");
    html += "<thead><tr>";
    for (const std::string& heading : table.rows[0])
      absl::StrAppend(&html, "<th scope=\"col\">", Shown(heading), "</th>");
    html += "</tr></thead><tbody>\n";
    for (auto row = table.rows.begin() + 1; row != table.rows.end(); ++row) {
      absl::StrAppend(&html, "<tr><th scope=\"row\"",
                      row->front().starts_with(kIndent) ? " class=\"within\">" : ">",
                      Shown(row->front()), "</th>");
      for (size_t k = 1; k < table.rows[0].size(); ++k)
        absl::StrAppend(&html, "<td>", k < row->size() ? Shown((*row)[k]) : "", "</td>");
      html += "</tr>\n";
    }
    html += "</tbody></table></div>\n";
    for (const absl::string_view line : absl::StrSplit(table.footer, '\n', absl::SkipEmpty())) {
      absl::StrAppend(&html, "<p class=\"quiet\">", Shown({line.begin(), line.end()}), "</p>\n");
    }
  }
  return html;
}

std::string Section(const char* title, const std::string& body) {
  return body.empty() ? "" : absl::StrCat("<h2>", title, "</h2>\n", body);
}

// For a POSIX shell, whatever it holds.
std::string ShellWord(const std::string& word) {
  const auto is_plain = [](char c) {
    return absl::ascii_isalnum(c) ||
           std::string_view("_-./:=,+@%").find(c) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  return absl::StrCat("'", absl::StrReplaceAll(word, {{"'", "'\\''"}}), "'");
}

std::string CommandHtml(const v1::Result& result, std::vector<std::string> words) {
  if (result.arguments().empty()) return "";  // The coordinator is of an earlier release.
  constexpr size_t kLineLength = 90;
  words.insert(words.end(), result.arguments().begin(), result.arguments().end());
  std::string text = words[0];
  size_t line = 0;  // Where the last one starts.
  for (size_t k = 1; k < words.size(); ++k) {
    const bool flag = words[k].starts_with("--");
    const size_t ahead = words[k].size() + (flag && k + 1 < words.size() ? words[k + 1].size() : 0);
    if (text.size() - line + ahead > kLineLength && (flag || !words[k - 1].starts_with("--"))) {
      line = (text += " \\\n ").size();
    }
    absl::StrAppend(&text, " ", ShellWord(words[k]));
  }
  return absl::StrCat("<pre id=\"command\">", HtmlText(ValidUtf8(text)), "</pre>\n");
}

std::string Opening(const v1::Result& result, const std::string& title) {
  std::string html = absl::StrCat("<h1>", Shown(title), "</h1>\n");
  for (const auto& [flag, label] : {std::pair("--formula", ""), std::pair("--where", "Where ")}) {
    const auto found = std::ranges::find(result.arguments(), flag);
    if (result.arguments().end() - found > 1)
      absl::StrAppend(&html, "<p>", label, "<code>", Shown(found[1]), "</code></p>\n");
  }
  absl::StrAppend(&html, "<p>", RowsUsed(result), ".</p>\n");
  if (result.state() == v1::CONVERGED) return html;
  return absl::StrCat(html, "<p class=\"warning\"><strong>", v1::State_Name(result.state()),
                      ": this fit has not converged.</strong> ", Shown(result.message()), "</p>\n");
}

std::string NotesHtml(const v1::Result& result) {
  std::string items;
  for (const std::string& note : result.notes())
    absl::StrAppend(&items, "<li>", Shown(note), "</li>\n");
  return items.empty() ? "" : absl::StrCat("<ul>\n", items, "</ul>\n");
}

std::string SubmissionText(const v1::Result& result) {
  if (result.submitter().empty() && result.submitted_at().empty()) return "";
  return absl::StrCat(" Submitted", result.submitter().empty() ? "" : " by ",
                      Shown(result.submitter()), result.submitted_at().empty() ? "" : " at ",
                      Shown(result.submitted_at()), ".");
}

}  // namespace

std::string TablesFragment(const v1::Result& saved) {
  const v1::Result result = Labelled(saved);
  // The classes keep MathJax, which notebooks run, from reading users' text as formulas.
  return absl::StrCat(
      "<div class=\"walkman tex2jax_ignore mathjax_ignore\"><style>"
      ".walkman th, .walkman td { padding: 0.2em 0.6em; text-align: right; } "
      ".walkman tr > th:first-child { text-align: left; white-space: pre; } "
      ".walkman td { white-space: nowrap; }</style>\n<p><strong>",
      v1::State_Name(result.state()), "</strong>: ", Shown(ModelTitle(result)),
      result.rows() > 0 ? ", " : "", RowsUsed(result), "</p>\n",
      TablesHtml(DescriptionTables(result)), TablesHtml(EstimateTables(result)),
      TablesHtml(OwnFitTables(result)), NotesHtml(result), "</div>\n");
}

std::string ReportPage(const v1::Result& result, const std::vector<std::string>& command) {
  std::string title = ModelTitle(result);
  title[0] = absl::ascii_toupper(title[0]);
  const std::string sites = TablesHtml(SiteTables(result));
  const std::string key = absl::StrCat(
      "<p class=\"quiet\">Rows are left out for a gap in a column that is needed, or a weight of "
      "zero",
      result.rows_excluded() > 0 ? ", and excluded by the subset" : "", ".</p>\n");
  return absl::StrCat(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
      "'unsafe-inline'\">\n<title>",
      Shown(title), "</title>\n<style>", kReportStyle, "</style></head>\n<body>\n",
      Opening(result, title), Section("Characteristics", TablesHtml(DescriptionTables(result))),
      Section("Estimates", TablesHtml(EstimateTables(result)) + ForestPlot(result)),
      Section("Choice of l1", CurvePlot(result)),
      Section("Calibration", CalibrationPlot(result) + TablesHtml(CalibrationTables(result))),
      Section("Site by site", TablesHtml(OwnFitTables(result)) + SitePlots(result)),
      Section("Rows used and lost", sites.empty() ? "" : sites + key),
      Section("Notes", NotesHtml(result)), Section("To reproduce it", CommandHtml(result, command)),
      absl::StrFormat(
          "<p class=\"quiet\">Walkman %s, job %d: %s after %d hops.%s</p>\n</body></html>\n",
          Shown(result.version().empty() ? "0.1.0" : result.version()), result.job(),
          v1::State_Name(result.state()), result.hops(), SubmissionText(result)));
}

}  // namespace walkman::cli
