#include "base/text.h"
#include "formula/expression.h"
#include "formula/words.h"

namespace walkman::formula {
namespace {

// R's ranks of operators, from the loosest.
enum Rank { kNone, kOr, kAnd, kNot, kCompare, kSum, kProduct, kSpecial, kColon, kSign, kPower };

Rank RankOf(const Word& word) {
  if (word.kind != Word::Kind::kSign) return kNone;
  const std::string& sign = word.text;
  if (sign == "|") return kOr;
  if (sign == "&") return kAnd;
  if (IsOneOf(sign, {"<", "<=", ">", ">=", "==", "!="})) return kCompare;
  if (IsOneOf(sign, {"+", "-"})) return kSum;
  if (IsOneOf(sign, {"*", "/"})) return kProduct;
  if (sign.starts_with('%')) return kSpecial;
  return sign == ":" ? kColon : sign == "^" ? kPower : kNone;
}

class Parser {
 public:
  explicit Parser(const Source& source) : source_(source) {}

  absl::Status Begin() {
    if (source_.text.size() > kMaxBytes) {
      return source_.Fault(-1,
                           absl::StrCat("it is longer than the limit of ", kMaxBytes, " bytes"));
    }
    if (ValidUtf8(source_.text) != source_.text) return source_.Fault(-1, "it is not UTF-8");
    words_ = SplitWords(source_.text);
    const Word& last = words_.back();
    return last.kind == Word::Kind::kFault ? source_.Fault(last.at, last.text) : absl::OkStatus();
  }

  // Takes operators of at least this rank.
  absl::StatusOr<Expression> Read(int least = kOr, int depth = 0) {
    WALKMAN_ASSIGN_OR_RETURN(Expression left, ReadOperand(depth));
    for (Rank rank = RankOf(word()); rank >= least; rank = RankOf(word())) {
      Expression chain{.kind = Expression::Kind::kChain, .at = left.at};
      chain.parts.push_back(std::move(left));
      while (RankOf(word()) == rank) {
        if (rank == kCompare && chain.parts.size() > 1) {
          return source_.Fault(word().at, "comparisons do not chain; write a < b & b < c");
        }
        const std::string sign = words_[next_++].text;
        // A power applies from the right.
        WALKMAN_ASSIGN_OR_RETURN(Expression part,
                                 rank == kPower ? Read(rank, depth + 1) : Read(rank + 1, depth));
        part.lead = sign;
        chain.parts.push_back(std::move(part));
      }
      left = std::move(chain);
    }
    return left;
  }

  bool Take(const char* sign) {
    const bool there = word().kind == Word::Kind::kSign && word().text == sign;
    if (there) ++next_;
    return there;
  }

  bool AtEnd() const { return word().kind == Word::Kind::kEnd; }

  absl::Status Expected(const std::string& what) const {
    const bool sign = word().kind == Word::Kind::kSign;
    if (sign && word().text == "=") return source_.Fault(word().at, "write == to compare");
    const bool two_names = word().kind == Word::Kind::kName && next_ > 0 &&
                           words_[next_ - 1].kind == Word::Kind::kName;
    return source_.Fault(word().at,
                         absl::StrCat("expected ", what,
                                      two_names ? "; put a name with a space in `backticks`" : ""));
  }

 private:
  const Word& word() const { return words_[next_]; }

  absl::StatusOr<Expression> ReadOperand(int depth) {
    using Kind = Expression::Kind;
    const Word& first = word();
    if (depth > kMaxDepth) {
      return source_.Fault(first.at, absl::StrCat("it nests deeper than the limit of ", kMaxDepth));
    }
    Expression operand{.text = first.text, .number = first.number, .at = first.at};
    if (first.kind != Word::Kind::kSign && !AtEnd()) {
      ++next_;
      operand.kind = first.kind == Word::Kind::kNumber    ? Kind::kNumber
                     : first.kind == Word::Kind::kText    ? Kind::kText
                     : first.kind == Word::Kind::kLogical ? Kind::kLogical
                                                          : Kind::kName;
      if (first.kind == Word::Kind::kName && Take("(")) {
        WALKMAN_RETURN_IF_ERROR(ReadArguments(operand, depth + 1));
      }
      return operand;
    }
    const bool group = Take("(");
    if (!group && !Take("-") && !Take("+") && !Take("!")) return Expected("a column or a value");
    operand.kind = group ? Kind::kGroup : Kind::kPrefix;
    WALKMAN_ASSIGN_OR_RETURN(operand.parts.emplace_back(), Read(group               ? kOr
                                                                : first.text == "!" ? kNot
                                                                                    : kSign,
                                                                depth + 1));
    if (group && !Take(")")) return Expected("an operator or )");
    return operand;
  }

  absl::Status ReadArguments(Expression& call, int depth) {
    call.kind = Expression::Kind::kCall;
    if (Take(")")) return absl::OkStatus();
    do {
      std::string name;
      if (word().kind == Word::Kind::kName) {
        name = words_[next_++].text;
        if (!Take("=")) --next_, name.clear();
      }
      WALKMAN_ASSIGN_OR_RETURN(call.parts.emplace_back(), Read(kOr, depth));
      call.parts.back().lead = name;
    } while (Take(","));
    return Take(")") ? absl::OkStatus() : Expected("an operator, a comma or )");
  }

  const Source& source_;
  std::vector<Word> words_;
  size_t next_ = 0;
};

}  // namespace

absl::StatusOr<Expression> Parse(const Source& source) {
  Parser parser(source);
  WALKMAN_RETURN_IF_ERROR(parser.Begin());
  WALKMAN_ASSIGN_OR_RETURN(Expression whole, parser.Read());
  if (!parser.AtEnd()) return parser.Expected("an operator");
  return whole;
}

absl::StatusOr<Sides> ParseSides(const Source& source) {
  Parser parser(source);
  WALKMAN_RETURN_IF_ERROR(parser.Begin());
  Sides sides;
  if (!parser.Take("~")) {
    WALKMAN_ASSIGN_OR_RETURN(sides.left, parser.Read());
    if (!parser.Take("~")) return parser.Expected("a ~, as in 'disease ~ age + sex'");
  }
  WALKMAN_ASSIGN_OR_RETURN(sides.right, parser.Read());
  if (!parser.AtEnd()) return parser.Expected("an operator");
  return sides;
}

}  // namespace walkman::formula
