// The usual ways to spell yes and no, and the sexes.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace walkman::model {

using Meaning = std::vector<std::string>;  // Its spellings, as LevelKey has them.
using Vocabulary = std::array<Meaning, 2>;

inline const std::vector<Vocabulary>& Vocabularies() {
  static const auto& known = *new std::vector<Vocabulary>{
      {Meaning{"0", "false", "f", "no", "n"}, Meaning{"1", "true", "t", "yes", "y"}},
      {Meaning{"f", "female", "woman"}, Meaning{"m", "male", "man"}}};
  return known;
}

}  // namespace walkman::model
