// What a SAS data set says of its columns and rows.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "table/sas_pages.h"

namespace walkman::table {

struct SasDescription {
  struct Variable {
    std::string_view name;
    std::string_view format;
    bool text = false;
    size_t offset = 0;  // Its cell lies within `row_bytes`.
    size_t width = 0;
  };

  std::vector<Variable> variables;
  size_t row_bytes = 0;
  uint64_t rows = 0;  // The deleted included.
  uint64_t deleted_rows = 0;
  uint64_t mixed_page_rows = 0;  // The most that follow the slots of a page.
  bool ross_compressed = false;
};

// Nothing if a part is absent, or disagrees with another.
std::optional<SasDescription> DescribeSas(const SasPages& file);

// Whether a plain slot is a row that compression did not shorten, and not part of the description.
bool IsPlainSasRow(const SasPages& file, const SasSlot& slot, size_t row_bytes);

}  // namespace walkman::table
