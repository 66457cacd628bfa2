// Cuts an expression's text into words.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace walkman::formula {

struct Word {
  enum class Kind { kNumber, kText, kLogical, kName, kQuotedName, kSign, kEnd, kFault };

  Kind kind;
  std::string text;  // Without quotes or escapes. Of a fault, what is wrong.
  int at;
  double number = 0;
};

// The last word, and no other, is the end or a fault.
std::vector<Word> SplitWords(const std::string& text);

inline bool IsOneOf(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::ranges::find(choices, text) != choices.end();
}

}  // namespace walkman::formula
