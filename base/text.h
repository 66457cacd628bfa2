// Users' text, made safe to show.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace walkman {

// Writes each byte that is not part of a UTF-8 sequence as \xNN. Protobuf sends a string that has
// such a byte, and then no reader can parse the message.
std::string ValidUtf8(std::string_view text);

// ValidUtf8, cut between characters to at most `limit` bytes.
std::string Shortened(std::string_view text, size_t limit);

// ValidUtf8 with control characters escaped too, so that the text stays on one line and cannot
// drive a terminal.
std::string Printable(std::string_view text);

// Printable, in single quotes, and shortened if long: for naming a column or value in a message.
std::string Quoted(std::string_view text);

// "a, b, c and 12 more", printable.
std::string ListNames(const std::vector<std::string>& names);

// The choice that `word` is most likely a slip for, if any is near enough.
std::optional<std::string> Closest(const std::string& word,
                                   const std::vector<std::string>& choices);

// The order for people: as by bytes, but a run of digits counts as a number, so 2 comes before 10.
bool NaturalLess(std::string_view a, std::string_view b);

// One CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string CsvField(std::string_view text);

// Escapes the characters that mean something in HTML and SVG.
std::string HtmlText(std::string_view text);

// The shortest decimal text that reads back as exactly `value`.
std::string ShortestText(double value);

}  // namespace walkman
