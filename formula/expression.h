// The syntax that --formula and --where share: a small, fixed part of R's.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/status.h"

namespace walkman::formula {

constexpr int kMaxBytes = 10'000;
constexpr int kMaxDepth = 40;  // Of parentheses, calls, signs and powers inside each other.

inline constexpr char kSite[] = ".site";  // The column that holds each site's name.

struct Expression {
  enum class Kind {
    kNumber,
    kText,
    kLogical,  // TRUE, FALSE or NA, whose `number` is 1, 0 or NaN.
    kName,
    kCall,
    kGroup,   // Parentheses around one part.
    kPrefix,  // The operator in `text`, before one part.
    kChain,   // Parts between operators of one rank, which apply from the left.
  };

  bool IsName(const char* name) const { return kind == Kind::kName && text == name; }
  bool IsCall(const char* function) const { return kind == Kind::kCall && text == function; }
  // Its first operator, if it is a chain; else empty.
  std::string Operator() const { return kind == Kind::kChain ? parts[1].lead : ""; }

  Kind kind = Kind::kName;
  std::string text = {};
  double number = 0;
  std::vector<Expression> parts = {};
  // As a part of a chain, the operator before it; as a part of a call, its argument's name.
  std::string lead = {};
  int at = -1;  // Its first byte in the source; -1 if it was not typed.
};

// What was typed, so that an error can point into it.
struct Source {
  // "--formula, at character 9 ('bmii + sex'): " and then the message.
  absl::Status Fault(int at, const std::string& message) const;

  std::string flag;
  std::string text;
};

struct Sides {
  std::optional<Expression> left;
  Expression right;
};

// These check only the syntax and the limits; see grammar.h for the rest.
absl::StatusOr<Expression> Parse(const Source& source);
absl::StatusOr<Sides> ParseSides(const Source& source);  // Of a ~.

// As R's deparse writes it, which is how R names a term. It parses to the same expression.
std::string Spell(const Expression& expression);

const Expression& WithoutParentheses(const Expression& expression);

// Every name in it, from the left, with repeats.
std::vector<const Expression*> NamesIn(const Expression& expression);

}  // namespace walkman::formula
