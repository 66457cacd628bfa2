// The records that come before the rows of a .sav or .zsav file, as GNU PSPP's developers' guide
// describes them. ReadStat 1.1.8 refuses some sound ones, so those are read here and hidden from
// it.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace walkman::table {

struct SpssDictionary {
  // The name that the user sees, given the eight bytes or fewer in a variable's own record.
  std::string_view LongName(std::string_view short_name) const;

  // Whether a text of a variable that is wider than eight bytes is declared missing.
  bool IsMissing(std::string_view short_name, std::string_view text) const;

  std::string encoding;    // For TextDecoder. Empty if the file does not say.
  bool cut_short = false;  // In a way that ReadStat would not notice.

  // What ReadStat is to read, one after the other.
  std::string head;
  std::string_view tail;

  std::map<std::string, std::string_view> long_names;  // By short name, and again in upper case.
  std::map<std::string_view, std::vector<std::string_view>> missing_texts;  // By long name.
};

// From the first record that makes no sense, the file is left as it is, for ReadStat to judge.
// `bytes` must outlive the result.
SpssDictionary ReadSpssDictionary(std::string_view bytes);

}  // namespace walkman::table
