#include "formula/expression.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "formula/words.h"

namespace walkman::formula {
namespace {

// With the fewest digits that read back, and in R's choice of notation: the shorter.
std::string SpellNumber(double value) {
  if (std::isinf(value)) return "Inf";
  int digits = 0;
  std::string scientific;
  do {
    scientific = absl::StrFormat("%.*e", digits++, value);
  } while (std::strtod(scientific.c_str(), nullptr) != value);
  const int exponent = std::stoi(scientific.substr(scientific.find('e') + 1));
  std::string fixed = absl::StrFormat("%.*f", std::max(0, digits - 1 - exponent), value);
  return fixed.size() <= scientific.size() ? fixed : scientific;
}

std::string Enclosed(const std::string& text, const std::string& quote) {
  return absl::StrCat(quote, absl::StrReplaceAll(text, {{"\\", "\\\\"}, {quote, "\\" + quote}}),
                      quote);
}

std::string SpellName(const std::string& name) {
  const std::vector<Word> words = SplitWords(name);
  const bool bare = words[0].kind == Word::Kind::kName && words[0].text == name;
  return bare ? name : Enclosed(name, "`");
}

void AddNames(const Expression& expression, std::vector<const Expression*>& names) {
  if (expression.kind == Expression::Kind::kName) names.push_back(&expression);
  for (const Expression& part : expression.parts) AddNames(part, names);
}

}  // namespace

absl::Status Source::Fault(int at, const std::string& message) const {
  constexpr size_t kShownBytes = 30;
  if (at < 0) return BadInput(flag, ": ", message);
  if (at >= std::ssize(text)) return BadInput(flag, ", at its end: ", message);
  const auto starts_character = [](char byte) { return (byte & 0xc0) != 0x80; };
  const std::string rest = text.substr(at);
  return BadInput(flag, ", at character ",
                  1 + std::count_if(text.begin(), text.begin() + at, starts_character), " (",
                  Quoted(Shortened(rest, kShownBytes) + (rest.size() > kShownBytes ? "..." : "")),
                  "): ", message);
}

std::string Spell(const Expression& expression) {
  using Kind = Expression::Kind;
  std::string text;
  switch (expression.kind) {
    case Kind::kNumber:
      return SpellNumber(expression.number);
    case Kind::kText:
      return Enclosed(expression.text, "\"");
    case Kind::kLogical:
      return expression.text;
    case Kind::kName:
      return SpellName(expression.text);
    case Kind::kGroup:
      return absl::StrCat("(", Spell(expression.parts[0]), ")");
    case Kind::kPrefix:
      return expression.text + Spell(expression.parts[0]);
    case Kind::kCall:
      for (const Expression& part : expression.parts) {
        absl::StrAppend(&text, text.empty() ? "" : ", ", part.lead, part.lead.empty() ? "" : " = ",
                        Spell(part));
      }
      return absl::StrCat(expression.text, "(", text, ")");
    case Kind::kChain:
      for (const Expression& part : expression.parts) {
        const char* space = IsOneOf(part.lead, {"", "/", "^", ":", "%%", "%/%"}) ? "" : " ";
        absl::StrAppend(&text, space, part.lead, space, Spell(part));
      }
  }
  return text;
}

const Expression& WithoutParentheses(const Expression& expression) {
  const Expression* inner = &expression;
  while (inner->kind == Expression::Kind::kGroup) inner = inner->parts.data();
  return *inner;
}

std::vector<const Expression*> NamesIn(const Expression& expression) {
  std::vector<const Expression*> names;
  AddNames(expression, names);
  return names;
}

}  // namespace walkman::formula
