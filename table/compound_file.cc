#include "table/compound_file.h"

#include <algorithm>

#include "absl/strings/ascii.h"

namespace walkman::table {
namespace {

constexpr uint64_t kEndOfChain = 0xfffffffe;

// The sectors linked from `sector` on, to the chain's end or until there are `enough` bytes.
std::optional<std::string> FollowChain(std::string_view sectors, size_t sector_bytes,
                                       std::string_view links, uint64_t sector,
                                       uint64_t enough = UINT64_MAX) {
  std::string stream;
  std::vector<bool> visited(links.size() / 4);
  for (; sector != kEndOfChain && stream.size() < enough;
       sector = LittleEndian(links, 4 * sector, 4)) {
    if (sector >= visited.size() || visited[sector] || stream.size() % sector_bytes != 0 ||
        sector * sector_bytes >= sectors.size()) {
      return {};
    }
    visited[sector] = true;
    stream += sectors.substr(sector * sector_bytes, sector_bytes);
  }
  return stream;
}

}  // namespace

uint64_t LittleEndian(std::string_view bytes, size_t offset, size_t size) {
  uint64_t value = 0;
  for (size_t k = 0; k < size && offset + k < bytes.size(); ++k) {
    value |= uint64_t{static_cast<uint8_t>(bytes[offset + k])} << (8 * k);
  }
  return value;
}

std::optional<CompoundFile> CompoundFile::Open(std::string_view bytes) {
  const uint64_t shift = LittleEndian(bytes, 30, 2);
  if (!bytes.starts_with(kCompoundSignature) || (shift != 9 && shift != 12)) return {};
  CompoundFile file;
  file.sector_bytes_ = size_t{1} << shift;
  if (bytes.size() < file.sector_bytes_) return {};
  file.sectors_ = bytes.substr(file.sector_bytes_);
  file.small_links_start_ = LittleEndian(bytes, 60, 4);
  if (!file.LoadLinks(bytes.substr(0, 512))) return {};
  const std::optional<std::string> directory =
      FollowChain(file.sectors_, file.sector_bytes_, file.links_, LittleEndian(bytes, 48, 4));
  if (!directory || !file.LoadEntries(*directory)) return {};
  return file;
}

// The header lists the first sectors of links; a chain of further lists has the rest.
bool CompoundFile::LoadLinks(std::string_view header) {
  const auto sector = [&](uint64_t number) {
    return sectors_.substr(std::min(number * sector_bytes_, sectors_.size()), sector_bytes_);
  };
  const uint64_t count = LittleEndian(header, 44, 4);
  if (count * sector_bytes_ > sectors_.size()) return false;
  std::string_view list = header.substr(76);
  uint64_t next_list = LittleEndian(header, 68, 4);
  for (uint64_t k = 0; k < count; ++k) {
    if (list.empty()) {
      list = sector(next_list);
      if (list.size() < sector_bytes_) return false;
      next_list = LittleEndian(list, sector_bytes_ - 4, 4);
      list.remove_suffix(4);
    }
    links_ += sector(LittleEndian(list, 0, 4));
    if (links_.size() != (k + 1) * sector_bytes_) return false;
    list.remove_prefix(4);
  }
  return true;
}

// A folder's entries form a binary tree. The first entry is the top folder.
bool CompoundFile::LoadEntries(std::string_view directory) {
  constexpr size_t kEntryBytes = 128;
  const auto place = [](std::string_view entry) {
    return Entry{LittleEndian(entry, 116, 4), LittleEndian(entry, 120, 4)};
  };
  std::vector<bool> visited(directory.size() / kEntryBytes);
  small_sectors_ = place(directory);
  std::vector<uint64_t> pending = {LittleEndian(directory, 76, 4)};
  while (!pending.empty()) {
    const uint64_t index = pending.back();
    pending.pop_back();
    if (index >= visited.size() || visited[index]) continue;
    visited[index] = true;
    const std::string_view entry = directory.substr(index * kEntryBytes, kEntryBytes);
    std::string name;
    for (size_t k = 0; k < 64 && entry[k] != 0; k += 2) name += absl::ascii_tolower(entry[k]);
    entries_.emplace(name, place(entry));
    pending.insert(pending.end(), {LittleEndian(entry, 68, 4), LittleEndian(entry, 72, 4)});
  }
  return !entries_.empty();
}

std::optional<std::string> CompoundFile::Read(const std::string& name) const {
  constexpr uint64_t kSmallStreamBytes = 4096;
  constexpr size_t kSmallSectorBytes = 64;
  if (!Has(name)) return {};
  const Entry& entry = entries_.at(name);
  std::optional<std::string> stream;
  if (entry.size >= kSmallStreamBytes) {
    stream = FollowChain(sectors_, sector_bytes_, links_, entry.start, entry.size);
  } else {
    const auto sectors =
        FollowChain(sectors_, sector_bytes_, links_, small_sectors_.start, small_sectors_.size);
    const auto links = FollowChain(sectors_, sector_bytes_, links_, small_links_start_);
    if (sectors && links)
      stream = FollowChain(*sectors, kSmallSectorBytes, *links, entry.start, entry.size);
  }
  if (!stream || stream->size() < entry.size) return {};
  stream->resize(entry.size);
  return stream;
}

}  // namespace walkman::table
