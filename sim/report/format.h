// Numbers and tables as the reports show them.
#pragma once

#include <string>
#include <vector>

namespace walkman::sim {

using Rows = std::vector<std::vector<std::string>>;

// "12,345". Below 100, three significant digits; from 10¹² on, with an exponent.
std::string Amount(double value);

// Breaks at spaces into lines of at most 100 bytes, indenting all but the first.
std::string WrapNote(const std::string& text);

std::string JsonString(const std::string& text);  // With its quotes.

}  // namespace walkman::sim
