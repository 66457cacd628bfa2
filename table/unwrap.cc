#include "table/unwrap.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "table/archive.h"
#include "table/decode.h"
#include "table/signatures.h"

namespace walkman::table {
namespace {

std::string LowerBaseName(const std::string& path) {
  return absl::AsciiStrToLower(path.substr(path.find_last_of("/\\") + 1));
}

// Folders, and what operating systems and Excel leave in them.
bool IsLitter(const std::string& path) {
  const std::string name = LowerBaseName(path);
  return name.empty() || name.starts_with('.') || name.starts_with("~$") || name == "thumbs.db" ||
         name == "desktop.ini" || path.find("__MACOSX") != std::string::npos;
}

// What comes with a table to explain it.
bool IsCompanion(const std::string& path) {
  const std::string name = LowerBaseName(path);
  for (const char* start : {"readme", "license", "licence"}) {
    if (name.starts_with(start)) return true;
  }
  for (const char* end :
       {".pdf", ".md", ".doc", ".docx", ".rtf", ".html", ".htm", ".xml", ".json", ".png", ".jpg",
        ".log", ".names", ".do", ".sps", ".sas", ".sas7bcat", ".r", ".py"}) {
    if (name.ends_with(end)) return true;
  }
  return false;
}

// The index of the member to read, or nothing for a workbook.
absl::StatusOr<std::optional<size_t>> ChooseMember(const Archive& archive,
                                                   const std::string& file) {
  static constexpr std::pair<const char*, const char*> kDocuments[] = {
      {"META-INF/manifest.xml", "an OpenDocument (ODS) file"},
      {"content.xml", "an OpenDocument (ODS) file"},
      {"xl/workbook.bin", "a binary Excel workbook (.xlsb)"},
      {"word/document.xml", "a Word document"},
      {"ppt/presentation.xml", "a PowerPoint presentation"},
      {"Index/Document.iwa", "an Apple Numbers document"}};
  for (const auto& [part, what] : kDocuments) {
    if (archive.Has(part)) return ForeignFormat(file, what);
  }
  if (archive.Has("_rels/.rels") || archive.Has("xl/_rels/workbook.xml.rels")) return std::nullopt;

  const std::vector<std::string> members = archive.Members();
  std::vector<std::string> tables = members;
  std::erase_if(tables, IsLitter);
  if (tables.size() > 1) std::erase_if(tables, IsCompanion);
  if (tables.empty()) return BadInput(file, " is a zip archive with no table in it");
  if (tables.size() == 1) return std::ranges::find(members, tables[0]) - members.begin();
  return BadInput(file, " holds several tables: ", ListNames(tables), "; unpack the one to use");
}

}  // namespace

absl::StatusOr<std::vector<std::string>> Unwrap(Input& input) {
  std::vector<std::string> notes;
  for (bool unzipped = false;; unzipped = true) {
    WALKMAN_ASSIGN_OR_RETURN(const bool gzipped, Gunzip(input));
    if (gzipped) notes.emplace_back("compression: gzip");
    WALKMAN_RETURN_IF_ERROR(input.Fill(4));
    const std::string_view start = input.bytes().substr(0, 4);
    if (start != "PK\x03\x04" && start != "PK\x05\x06") return notes;
    WALKMAN_ASSIGN_OR_RETURN(const Archive archive, Archive::Open(input));
    WALKMAN_ASSIGN_OR_RETURN(const auto member, ChooseMember(archive, input.name()));
    if (!member) return notes;
    if (unzipped) return BadInput(input.name(), " holds another zip archive; unpack it first");
    notes.push_back("compression: zip, holding " + Quoted(archive.Members()[*member]));
    WALKMAN_ASSIGN_OR_RETURN(Input::Decoder decoder, archive.Unpack(*member));
    input.Decode(std::move(decoder));
  }
}

}  // namespace walkman::table
