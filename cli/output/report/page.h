// --report: a result as one HTML page, with no script and nothing to fetch.
#pragma once

#include <string>
#include <vector>

#include "walkman/v1/result.pb.h"

namespace walkman::cli {

// `command` is what would run the job again, given the job's flags.
std::string ReportPage(const v1::Result& result, const std::vector<std::string>& command);

// Its main tables, for another page to hold.
std::string TablesFragment(const v1::Result& saved);

}  // namespace walkman::cli
