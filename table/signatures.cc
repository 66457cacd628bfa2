#include "table/signatures.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "table/compound_file.h"
#include "table/formats.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

using std::string_view_literals::operator""sv;

constexpr char kRdsFile[] = "an RDS file of R";
constexpr char kRDataFile[] = "an RData file of R";
constexpr char kEarlyExcel[] = "a worksheet of Excel 4 or earlier";

// The formats that people mistake for ones we read.
constexpr std::pair<std::string_view, const char*> kForeignSignatures[] = {
    {"X\n\0\0\0"sv, kRdsFile},
    {"B\n\2\0\0\0"sv, kRdsFile},
    {"B\n\3\0\0\0"sv, kRdsFile},
    {"RDX2\n", kRDataFile},
    {"RDX3\n", kRDataFile},
    {"RDA2\nA\n", kRDataFile},
    {"RDA3\nA\n", kRDataFile},
    {"PAR1\x15", "a Parquet file"},
    {"ARROW1\0"sv, "a Feather (Arrow) file"},
    {"FEA1\0"sv, "a Feather file"},
    {"Obj\x01", "an Avro file"},
    {"\x89HDF\r\n", "an HDF5 file"},
    {"CDF\x01", "a NetCDF file"},
    {"CDF\x02", "a NetCDF file"},
    {"MATLAB 5.0 MAT", "a MATLAB file"},
    {"MATLAB 7.3 MAT", "a MATLAB file"},
    {"\x93NUMPY", "a NumPy array"},
    {"\x80\x04\x95", "a Python pickle"},
    {"\x80\x05\x95", "a Python pickle"},
    {"SQLite format 3", "an SQLite database"},
    {"\0\1\0\0Standard "sv, "an Access database"},
    {"**COMPRESSED** **COMPRESSED**", "a SAS CPORT file, which only SAS reads"},
    {"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x63"sv, "a SAS catalog, which holds no rows"},
    {"\x1c\0\0\0\0\0\0\0ENCRYPTED"sv, "an encrypted SPSS file"},
    {"\x09\0\x04\0"sv, kEarlyExcel},
    {"\x09\x02\x06\0"sv, kEarlyExcel},
    {"\x09\x04\x06\0"sv, kEarlyExcel},
    {"%PDF-", "a PDF document"},
    {"{\\rtf", "an RTF document"},
    {"\x89PNG", "a PNG image"},
    {"\xff\xd8\xff", "a JPEG image"},
    {"7z\xbc\xaf", "a 7-Zip archive"},
    {"Rar!\x1a", "a RAR archive"},
    {"\xfd\x37zXZ", "compressed with xz"},
    {"\x28\xb5\x2f\xfd", "compressed with zstd"},
    {"\x04\x22\x4d\x18", "compressed with LZ4"}};

bool HasAt(std::string_view start, size_t offset, std::string_view text) {
  return start.size() >= offset && start.substr(offset).starts_with(text);
}

// Null if it is none that is known.
const char* ForeignName(std::string_view start) {
  for (const auto& [signature, what] : kForeignSignatures) {
    if (start.starts_with(signature)) return what;
  }
  if (start.starts_with("BZh") && HasAt(start, 4, "1AY&SY")) return "compressed with bzip2";
  if (HasAt(start, 257, "ustar\0"sv) || HasAt(start, 257, "ustar  \0"sv)) return "a tar archive";
  // As text: the format's version, the writer's, and the least that can read it (2.3.0 or 3.5.0).
  const bool needs_r = HasAt(start, 10, "\n131840\n") || HasAt(start, 10, "\n197888\n");
  return start.starts_with("A\n") && needs_r ? kRdsFile : nullptr;
}

}  // namespace

absl::Status ForeignFormat(const std::string& file, std::string_view what) {
  return BadInput(file, " is ", std::string(what), "; save the table as CSV or .xlsx");
}

StatKind StatKindOf(std::string_view start) {
  // Before Stata 13: the format's number, the byte order, a one and a zero.
  const bool early_stata = start.size() > 4 && start[0] >= 104 && start[0] <= 115 &&
                           (start[1] == 1 || start[1] == 2) && start[2] == 1;
  if (early_stata || start.starts_with("<stata_dta>")) return StatKind::kStata;
  if ((start.starts_with("$FL2") || start.starts_with("$FL3")) &&
      (HasAt(start, 4, "@(#)") || start.substr(0, 80).find('\0') != std::string_view::npos)) {
    return StatKind::kSpss;
  }
  // After a banner of 200 characters and an alphabet of 256, in lines of 80.
  for (const size_t breaks : {0, 5, 10}) {
    if (HasAt(start, 456 + breaks, "SPSSPORT")) return StatKind::kSpssPortable;
  }
  if (HasAt(start, 12, "\xc2\xea\x81\x60")) return StatKind::kSas;
  if (start.starts_with("HEADER RECORD*******LIB")) return StatKind::kSasTransport;
  return StatKind::kNone;
}

absl::StatusOr<std::string> BinaryFormat(const std::string& file, std::string_view start) {
  if (LooksLikeFrame(start)) return "frame";
  if (const char* what = ForeignName(start)) return ForeignFormat(file, what);
  if (start.starts_with("PK\x03\x04")) return "xlsx";  // Unwrap has opened any other zip archive.
  if (start.starts_with(kCompoundSignature)) return "xls";
  switch (StatKindOf(start)) {
    case StatKind::kStata:
      return "stata";
    case StatKind::kSpss:
    case StatKind::kSpssPortable:
      return "spss";
    case StatKind::kSas:
    case StatKind::kSasTransport:
      return "sas";
    case StatKind::kNone:
      break;
  }
  return LooksLikeIdx(start) ? "idx" : "";
}

absl::Status RefuseMarkup(const std::string& file, std::string_view start) {
  constexpr size_t kTellingBytes = 4096;
  const std::string text = absl::AsciiStrToLower(std::string(Trim(start).substr(0, kTellingBytes)));
  const auto starts = [&](std::initializer_list<const char*> words) {
    return std::ranges::any_of(words, [&](const char* word) { return text.starts_with(word); });
  };
  const auto holds = [&](std::initializer_list<const char*> words) {
    return text.starts_with('<') && std::ranges::any_of(words, [&](const char* word) {
             return text.find(word) != std::string::npos;
           });
  };
  if (holds({"urn:schemas-microsoft-com:office:spreadsheet"}) && !holds({"<html"})) {
    return ForeignFormat(file, "an Excel 2003 XML spreadsheet");
  }
  if (holds({"<office:document"})) return ForeignFormat(file, "a flat OpenDocument (ODS) file");
  if (starts({"<!doctype html", "<table", "mime-version:"}) || holds({"<html"}) ||
      (!starts({"<?xml"}) && holds({"<table", "<head>", "<body", "<meta ", "<div", "<style"}))) {
    return ForeignFormat(file, "a web page (HTML), whatever its name says");
  }
  if (starts({"<?xml", "<!doctype"})) return ForeignFormat(file, "XML");
  if (starts({"{\"", "{\n", "{\r", "[{", "[\n", "[\r"})) return ForeignFormat(file, "JSON");
  if (starts({"@relation "})) return ForeignFormat(file, "an ARFF file of Weka");
  return absl::OkStatus();
}

}  // namespace walkman::table
