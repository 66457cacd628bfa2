// The members of a zip archive: a packed table, or the XML parts of a workbook.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "table/input.h"

struct zip;

namespace walkman::table {

// An opening tag. Names of tags and attributes come without their namespace prefix.
struct XmlTag {
  // Empty if the tag has no such attribute.
  std::string_view Attribute(std::string_view wanted) const;

  std::string_view name;
  const char** attributes;
};

// Either handler may be empty. `text` is what came since the last opening tag.
struct XmlHandlers {
  std::function<absl::Status(const XmlTag&)> open;
  std::function<absl::Status(std::string_view name, std::string_view text)> close;
};

class Archive {
 public:
  // Holds the whole of `input`, whose window must outlive the archive.
  static absl::StatusOr<Archive> Open(Input& input);

  // A part is found whatever its letter case, and with either kind of slash.
  bool Has(const std::string& part) const;

  // The members' paths, folders included.
  std::vector<std::string> Members() const;

  // Streams the member at this index of Members(), refusing a decompression bomb.
  absl::StatusOr<Input::Decoder> Unpack(size_t index) const;

  // Streams a part through `handlers`, stopping at their first error. All parts together may unpack
  // to no more than the limits in bounds.h.
  absl::Status Parse(const std::string& part, const XmlHandlers& handlers);

  absl::Status Damaged() const;

 private:
  std::string file_;
  std::shared_ptr<zip> zip_;
  std::map<std::string, size_t> parts_;  // Members' indices, by PartKey.
  int64_t packed_ = 0;
  int64_t unpacked_ = 0;
};

}  // namespace walkman::table
