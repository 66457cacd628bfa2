// The ways in which people write one date or time.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "table/table.h"

namespace walkman::table {

// The values of --date-order. A DateSpelling has a reading for each.
inline constexpr std::array<const char*, 3> kDateOrders = {"dmy", "mdy", "ymd"};

struct DateSpelling {
  // Its one meaning, if all the orders under which it is a date agree.
  std::optional<Moment> Sole() const;

  std::array<Moment, kDateOrders.size()> readings;  // Not valid where there is no such day.
  bool any_order = false;   // As 2020-12-31 and 31-Dec-2020 are: the readings are all alike.
  bool short_year = false;  // Of two digits, which stand for 1969 to 2068.
};

// Reads 2020-12-31, 31.12.2020, 12/31/2020, 31-Dec-2020, 31DEC2020 and Dec 31, 2020, each with or
// without a time and a zone; or a time alone. Nothing if the text is a date under no order.
std::optional<DateSpelling> ParseDate(std::string_view text);

}  // namespace walkman::table
