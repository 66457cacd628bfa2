#include "table/stat_framing.h"

namespace walkman::table {
namespace {

constexpr size_t kTransportRecordBytes = 80;

// The end of the first record, from `from` on, that starts with `start`. Past the file if none
// does.
size_t AfterTransportRecord(std::string_view bytes, std::string_view start, size_t from) {
  while (from < bytes.size() && !bytes.substr(from).starts_with(start))
    from += kTransportRecordBytes;
  return from + kTransportRecordBytes;
}

}  // namespace

bool HasSeveralMembers(std::string_view bytes) {
  constexpr std::string_view kMember = "HEADER RECORD*******MEMB";
  return AfterTransportRecord(bytes, kMember, AfterTransportRecord(bytes, kMember, 0)) <=
         bytes.size();
}

bool EndsWhole(StatKind kind, std::string_view bytes, uint64_t data_bytes) {
  if (bytes.starts_with("<stata_dta>"))
    return bytes.rfind("</stata_dta>") != std::string_view::npos;
  if (kind != StatKind::kSasTransport) return true;
  // It does not count its rows, but only blanks may follow the last, to fill a record.
  const size_t end = AfterTransportRecord(bytes, "HEADER RECORD*******OBS", 0) + data_bytes;
  return bytes.size() % kTransportRecordBytes == 0 &&
         bytes.find_first_not_of(' ', end) == std::string_view::npos;
}

}  // namespace walkman::table
