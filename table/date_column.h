// Which of a column's texts are dates, and in what order their days and months come.
#pragma once

#include <string>

#include "table/table.h"

namespace walkman::table {

// Sets the column's `dates`, `date_doubt` and `short_years`. `order` is --date-order, which counts
// only if the column's own cells leave a choice.
void FindDates(const Table& table, const std::string& order, Column& column);

// What these texts mean, taken together. Empty unless all are dates with whole years, and they
// leave no choice.
std::vector<Moment> DatesOfTexts(const std::vector<std::string>& texts);

}  // namespace walkman::table
