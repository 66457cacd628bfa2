#include "table/xlsx_parts.h"

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>

namespace walkman::table {
namespace {

struct Relationship {
  std::string type;
  std::string part;
};

std::optional<char16_t> ParseHex(std::string_view digits) {
  uint16_t value = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value, 16);
  if (error != std::errc() || end != digits.end()) return {};
  return value;
}

std::string WithoutPercents(std::string target) {
  for (size_t at = 0; at + 2 < target.size(); ++at) {
    if (target[at] != '%') continue;
    if (const auto byte = ParseHex({&target[at + 1], 2}))
      target.replace(at, 3, 1, static_cast<char>(*byte));
  }
  return target;
}

// What the part `owner` refers to, by id. The package itself is "".
absl::StatusOr<std::map<std::string, Relationship>> LoadRelationships(
    Archive& archive, const std::filesystem::path& owner) {
  constexpr size_t kLongestTarget = 4096;
  std::map<std::string, Relationship> found;
  const auto open = [&](const XmlTag& tag) {
    std::string target(tag.Attribute("Target").substr(0, kLongestTarget));
    std::ranges::replace(target, '\\', '/');
    std::string part = (owner.parent_path() / target).lexically_normal().relative_path();
    if (!archive.Has(part)) part = WithoutPercents(part);
    found.emplace(tag.Attribute("Id"), Relationship{std::string(tag.Attribute("Type")), part});
    return absl::OkStatus();
  };
  const std::string list = owner.parent_path() / "_rels" / (owner.filename().string() + ".rels");
  if (archive.Has(list)) WALKMAN_RETURN_IF_ERROR(archive.Parse(list, {open, {}}));
  return found;
}

// Empty if there is none.
std::string PartOfType(const std::map<std::string, Relationship>& relationships, const char* type) {
  for (const auto& [id, relationship] : relationships) {
    if (relationship.type.ends_with(type)) return relationship.part;
  }
  return "";
}

absl::Status LoadStyles(Archive& archive, const std::string& part, Workbook& book) {
  bool in_cell_styles = false;
  const auto open = [&](const XmlTag& tag) {
    const size_t id = ParseIndex(tag.Attribute("numFmtId")).value_or(0);
    if (tag.name == "numFmt") book.formats.emplace(id, StyleOfFormat(tag.Attribute("formatCode")));
    if (tag.name == "cellXfs" || tag.name == "cellStyleXfs") in_cell_styles = tag.name == "cellXfs";
    if (tag.name == "xf" && in_cell_styles) book.AddStyle(id);
    return absl::OkStatus();
  };
  return archive.Parse(part, {open, {}});
}

absl::Status LoadStrings(Archive& archive, const std::string& part, Workbook& book) {
  bool phonetic = false;  // A reading aid, which follows the text proper.
  const auto open = [&](const XmlTag& tag) {
    if (tag.name == "si") book.strings.emplace_back();
    if (tag.name == "si" || tag.name == "rPh") phonetic = tag.name == "rPh";
    return absl::OkStatus();
  };
  const auto close = [&](std::string_view name, std::string_view text) {
    if (name == "t" && !phonetic && !book.strings.empty()) book.strings.back() += Unescaped(text);
    return absl::OkStatus();
  };
  return archive.Parse(part, {open, close});
}

// A library that cannot calculate asks Excel to, on opening; Excel drops the request on saving.
bool AsksForCalculation(const XmlTag& settings) {
  return IsXmlTrue(settings.Attribute("fullCalcOnLoad")) || settings.Attribute("calcId") == "0" ||
         IsXmlFalse(settings.Attribute("calcCompleted")) ||
         IsXmlFalse(settings.Attribute("calcOnSave"));
}

}  // namespace

absl::StatusOr<Workbook> LoadXlsxParts(Archive& archive) {
  WALKMAN_ASSIGN_OR_RETURN(const auto package, LoadRelationships(archive, ""));
  std::string main = PartOfType(package, "/officeDocument");
  if (main.empty()) main = "xl/workbook.xml";
  WALKMAN_ASSIGN_OR_RETURN(const auto related, LoadRelationships(archive, main));

  Workbook book;
  const auto entry = [&](const XmlTag& tag) {
    if (IsXmlFalse(tag.Attribute("dateCompatibility"))) book.calendar = Workbook::Calendar::kIso;
    if (IsXmlTrue(tag.Attribute("date1904"))) book.calendar = Workbook::Calendar::k1904;
    if (tag.name == "calcPr") book.uncalculated = AsksForCalculation(tag);
    const auto target = related.find(std::string(tag.Attribute("id")));
    if (tag.name == "sheet" && target != related.end() &&
        target->second.type.ends_with("/worksheet")) {
      book.sheets.push_back({Unescaped(tag.Attribute("name")),
                             tag.Attribute("state").ends_with("idden"),  // Or "veryHidden".
                             target->second.part});
    }
    return absl::OkStatus();
  };
  WALKMAN_RETURN_IF_ERROR(archive.Parse(main, {entry, {}}));
  if (book.sheets.empty()) return archive.Damaged();
  const std::string strings = PartOfType(related, "/sharedStrings");
  const std::string styles = PartOfType(related, "/styles");
  if (archive.Has(strings)) WALKMAN_RETURN_IF_ERROR(LoadStrings(archive, strings, book));
  if (archive.Has(styles)) WALKMAN_RETURN_IF_ERROR(LoadStyles(archive, styles, book));
  return book;
}

std::string Unescaped(std::string_view text) {
  constexpr size_t kEscapeBytes = 7;
  std::string plain;
  for (size_t at = 0; (at = text.find("_x")) != std::string_view::npos;) {
    plain += text.substr(0, at);
    text.remove_prefix(at);
    std::u16string units;  // Two escapes may be one character.
    while (text.size() >= kEscapeBytes && text.starts_with("_x") && text[kEscapeBytes - 1] == '_') {
      const std::optional<char16_t> unit = ParseHex(text.substr(2, 4));
      if (!unit) break;
      units += *unit;
      text.remove_prefix(kEscapeBytes);
    }
    plain += units.empty() ? "_" : FromUtf16(units);
    if (units.empty()) text.remove_prefix(1);
  }
  return plain.append(text);
}

}  // namespace walkman::table
