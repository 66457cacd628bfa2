// The container of Office files before 2007: a small file system, described in [MS-CFB].
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace walkman::table {

inline constexpr std::string_view kCompoundSignature = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1";

// The little-endian number of `size` bytes at `offset`. Bytes past the end count as zero.
uint64_t LittleEndian(std::string_view bytes, size_t offset, size_t size);

class CompoundFile {
 public:
  // Nothing if it is damaged. `bytes` must outlive the result.
  static std::optional<CompoundFile> Open(std::string_view bytes);

  // These two see only the top folder. Names are in lower case.
  bool Has(const std::string& name) const { return entries_.contains(name); }
  std::optional<std::string> Read(const std::string& name) const;

 private:
  struct Entry {
    uint64_t start = 0;
    uint64_t size = 0;
  };

  // Both return false if the file is damaged.
  bool LoadLinks(std::string_view header);
  bool LoadEntries(std::string_view directory);

  std::string_view sectors_;  // All that follows the header.
  size_t sector_bytes_ = 0;
  std::string links_;  // For each sector, four bytes that number the next of its stream.
  uint64_t small_links_start_ = 0;
  Entry small_sectors_;  // The stream that holds the small streams.
  std::map<std::string, Entry> entries_;
};

}  // namespace walkman::table
