// Standard output is for results; standard error for progress and notes.
#pragma once

#include <string>
#include <string_view>

namespace walkman::cli {

void Print(std::string_view text);

// One line on standard error, which replaces any progress line.
void Note(std::string_view line);

// Replaces the progress line, if standard error is a terminal. An empty line clears it.
void ShowProgress(const std::string& line);

}  // namespace walkman::cli
