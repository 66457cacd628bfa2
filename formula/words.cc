#include "formula/words.h"

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"

namespace walkman::formula {
namespace {

// Longer ones first.
constexpr std::string_view kSigns[] = {"%in%", "%/%", "%%", "<=", ">=", "==", "!=", "&&", "||",
                                       "**",   "<",   ">",  "=",  "!",  "&",  "|",  "+",  "-",
                                       "*",    "/",   "^",  ":",  "~",  "(",  ")",  ","};

// What word processors put in place of quotes, the minus and the space.
constexpr std::string_view kTypographic[] = {"\u2018", "\u2019", "\u201c", "\u201d", "\u2013",
                                             "\u2212", "\u2264", "\u2265", "\u00a0"};

class Scanner {
 public:
  explicit Scanner(const std::string& text) : text_(text) {}

  Word Next() {
    while (absl::ascii_isspace(Peek())) ++next_;
    at_ = next_;
    if (next_ == std::ssize(text_)) return Make(Word::Kind::kEnd, "");
    const char first = Peek();
    if (first == '"' || first == '\'' || first == '`') return Enclosed();
    if (absl::ascii_isdigit(first == '.' ? Peek(1) : first)) return Number();
    if (InName()) return Name();
    for (const std::string_view sign : kSigns) {
      if (!Sees(sign)) continue;
      next_ += static_cast<int>(sign.size());
      const std::string_view meant = sign == "**"                  ? "^"
                                     : IsOneOf(sign, {"&&", "||"}) ? sign.substr(1)
                                                                   : sign;
      return Make(Word::Kind::kSign, {meant.begin(), meant.end()});
    }
    return Make(Word::Kind::kFault,
                SeesTypography()
                    ? "this is a word processor's character; type the plain one"
                    : "this character has no meaning here; put an odd name in `backticks`");
  }

 private:
  char Peek(int ahead = 0) const {
    return next_ + ahead < std::ssize(text_) ? text_[next_ + ahead] : '\0';
  }
  bool Sees(std::string_view part) const { return text_.compare(next_, part.size(), part) == 0; }
  bool SeesTypography() const {
    return std::ranges::any_of(kTypographic, [&](std::string_view part) { return Sees(part); });
  }
  bool InName() const {
    const char byte = Peek();
    return absl::ascii_isalnum(byte) || byte == '.' || byte == '_' ||
           (!absl::ascii_isascii(byte) && !SeesTypography());
  }
  Word Make(Word::Kind kind, std::string text, double number = 0) const {
    return {kind, std::move(text), at_, number};
  }

  Word Enclosed() {
    const char quote = text_[next_++];
    std::string text;
    for (; next_ < std::ssize(text_) && Peek() != quote; text += text_[next_++]) {
      if (Peek() != '\\') continue;
      if (std::string_view("\\\"'`").find(Peek(1)) == std::string_view::npos) {
        return Make(Word::Kind::kFault, "a backslash may only stand before a quote or a backslash");
      }
      ++next_;
    }
    if (next_++ == std::ssize(text_)) return Make(Word::Kind::kFault, "this quote is never closed");
    if (quote != '`') return Make(Word::Kind::kText, std::move(text));
    return text.empty() ? Make(Word::Kind::kFault, "a name cannot be empty")
                        : Make(Word::Kind::kQuotedName, std::move(text));
  }

  Word Number() {
    while (absl::ascii_isdigit(Peek()) || Peek() == '.') ++next_;
    const int sign = Peek(1) == '-' || Peek(1) == '+' ? 1 : 0;
    if (absl::ascii_tolower(Peek()) == 'e' && absl::ascii_isdigit(Peek(1 + sign))) {
      next_ += 1 + sign;
      while (absl::ascii_isdigit(Peek())) ++next_;
    }
    double number = 0;
    const bool sound = absl::SimpleAtod(text_.substr(at_, next_ - at_), &number);
    if (Peek() == 'L') ++next_;  // R's mark for a whole number.
    if (sound && !InName()) return Make(Word::Kind::kNumber, "", number);
    return Make(Word::Kind::kFault,
                "this is no number; put a name that starts with a digit in `backticks`");
  }

  Word Name() {
    while (InName()) ++next_;
    const std::string name = text_.substr(at_, next_ - at_);
    if (name == "Inf") return Make(Word::Kind::kNumber, "", HUGE_VAL);
    if (!IsOneOf(name, {"TRUE", "FALSE", "NA"})) return Make(Word::Kind::kName, name);
    return Make(Word::Kind::kLogical, name, name == "NA" ? std::nan("") : name == "TRUE" ? 1 : 0);
  }

  const std::string& text_;
  int at_ = 0;
  int next_ = 0;
};

}  // namespace

std::vector<Word> SplitWords(const std::string& text) {
  Scanner scanner(text);
  std::vector<Word> words;
  do {
    words.push_back(scanner.Next());
  } while (words.back().kind != Word::Kind::kEnd && words.back().kind != Word::Kind::kFault);
  return words;
}

}  // namespace walkman::formula
