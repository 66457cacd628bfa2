#include "formula/terms.h"

#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "formula/grammar.h"
#include "formula/words.h"
#include "table/table.h"

namespace walkman::formula {
namespace {

// Of products formed on the way, repeats included, so that any formula is quick to refuse.
constexpr int64_t kMaxProducts = 50 * int64_t{kMaxTerms};

using TermList = std::vector<Term>;

class Expander {
 public:
  Expander(const Source& source, const std::vector<std::string>& dot)
      : source_(source), dot_(dot) {}

  absl::StatusOr<Terms> Run(const Expression& right) {
    if (IsCondition(right)) {
      return source_.Fault(right.at, right.Operator() == "|"
                                         ? "put a random intercept in parentheses: (1 | .site)"
                                         : "put a condition in I(), as in I(bmi >= 30)");
    }
    WALKMAN_ASSIGN_OR_RETURN(out_.terms, TermsOf(right, {}));
    std::ranges::stable_sort(out_.terms, {}, &Term::size);
    return std::move(out_);
  }

 private:
  struct Place {
    bool removed = false;
    bool crossed = false;
  };

  static bool IsCondition(const Expression& expression) {
    return IsOneOf(expression.Operator(), {"|", "&", "<", "<=", ">", ">=", "==", "!="});
  }

  static Place Opposite(Place place) { return {!place.removed, place.crossed}; }

  // An operand of *, : or ^.
  absl::StatusOr<TermList> Crossed(const Expression& operand, Place place) {
    if (WithoutParentheses(operand).kind == Expression::Kind::kNumber) return NoTerm(operand);
    return TermsOf(operand, {place.removed, true});
  }

  absl::Status NoTerm(const Expression& number) const {
    return source_.Fault(number.at, "a number is no term; put arithmetic in I()");
  }

  absl::StatusOr<TermList> TermsOf(const Expression& typed, Place place) {
    const Expression& expression = WithoutParentheses(typed);
    const std::string sign = expression.Operator();
    if (expression.kind == Expression::Kind::kPrefix && expression.text != "!") {
      if (expression.text == "+") return TermsOf(expression.parts[0], place);
      WALKMAN_RETURN_IF_ERROR(TermsOf(expression.parts[0], Opposite(place)).status());
      return TermList();
    }
    if (sign == "^") return Power(expression, place);
    if (!sign.empty() && !IsCondition(expression)) return Chain(expression, place);
    if (expression.kind == Expression::Kind::kNumber) {
      if (expression.number != 0 && expression.number != 1) return NoTerm(expression);
      out_.intercept = (expression.number == 1) != place.removed;
      return TermList();
    }
    if (sign == "|" || expression.IsCall("offset") || expression.IsCall("strata")) {
      WALKMAN_RETURN_IF_ERROR(AddSpecial(expression, place));
      return TermList();
    }
    TermList list;
    if (expression.IsName(".")) {
      if ((products_ += std::ssize(dot_)) > kMaxProducts) return TooMany(expression);
      for (const std::string& name : dot_) list.push_back({PlaceOf({.text = name})});
      return Distinct(std::move(list), expression);
    }
    WALKMAN_RETURN_IF_ERROR(CheckValue(source_, expression));
    if (NamesIn(expression).empty()) {
      return source_.Fault(expression.at,
                           "a term must name a column; put an odd name in `backticks`");
    }
    return TermList{{PlaceOf(expression)}};
  }

  int PlaceOf(Expression variable) {
    variable.lead.clear();
    const auto [entry, fresh] =
        places_.try_emplace(table::NameKey(Spell(variable)), places_.size());
    if (fresh) out_.variables.push_back(std::move(variable));
    return entry->second;
  }

  absl::Status AddSpecial(const Expression& special, Place place) {
    const bool random = special.kind == Expression::Kind::kChain;
    if (random && Spell(special) != absl::StrCat("1 | ", kSite)) {
      return source_.Fault(special.at,
                           "the one random effect is (1 | .site); put a condition in I()");
    }
    if (place.removed || place.crossed) {
      return source_.Fault(special.at, "this may only be added, as a term by itself");
    }
    if (random) {
      out_.random_intercept = true;
      return absl::OkStatus();
    }
    const bool offset = special.IsCall("offset");
    WALKMAN_RETURN_IF_ERROR(CheckArguments(source_, special, 1, {offset ? "object" : "..."}));
    if (!specials_.insert(table::NameKey(Spell(special))).second) return absl::OkStatus();
    for (const Expression& part : special.parts) {
      WALKMAN_RETURN_IF_ERROR(CheckValue(source_, part));
      (offset ? out_.offsets : out_.strata).emplace_back(part).lead.clear();
    }
    return absl::OkStatus();
  }

  // The one term of all their variables.
  static TermList Together(const TermList& terms) {
    std::set<int> variables;
    for (const Term& term : terms) variables.insert(term.begin(), term.end());
    return terms.empty() ? TermList() : TermList{{variables.begin(), variables.end()}};
  }

  absl::StatusOr<TermList> Chain(const Expression& chain, Place place) {
    const auto terms_of = [&](const Expression& part) {
      if (!IsOneOf(chain.Operator(), {"+", "-"})) return Crossed(part, place);
      return TermsOf(part,
                     &part != chain.parts.data() && part.lead == "-" ? Opposite(place) : place);
    };
    WALKMAN_ASSIGN_OR_RETURN(TermList list, terms_of(chain.parts[0]));
    std::set<Term> seen(list.begin(), list.end());
    const auto add = [&](const TermList& terms) {
      std::ranges::copy_if(terms, std::back_inserter(list),
                           [&](const Term& term) { return seen.insert(term).second; });
    };
    for (auto part = chain.parts.begin() + 1; part != chain.parts.end(); ++part) {
      const std::string& sign = part->lead;
      if (!IsOneOf(sign, {"+", "-", "*", ":", "/"})) {
        return source_.Fault(chain.at,
                             absl::StrCat(sign, " does not join terms; put arithmetic in I(), ",
                                          "and write b nested in a as a/b"));
      }
      WALKMAN_ASSIGN_OR_RETURN(const TermList next, terms_of(*part));
      if (sign == "-") {
        for (const Term& term : next) {
          if (seen.erase(term) > 0) std::erase(list, term);
        }
        continue;
      }
      WALKMAN_ASSIGN_OR_RETURN(const TermList products, Products(sign == "+"   ? TermList()
                                                                 : sign == "/" ? Together(list)
                                                                               : list,
                                                                 next, *part));
      if (sign == "/" && products.size() == 1)
        out_.quotients.emplace_back(products[0], Spell(chain));
      if (sign == ":") list.clear(), seen.clear();
      // In R, nothing times a term is nothing.
      if (sign == "+" || (sign != "/" && !list.empty())) add(next);
      add(products);
      if (list.size() > kMaxTerms) return TooMany(*part);
    }
    return list;
  }

  absl::StatusOr<TermList> Power(const Expression& power, Place place) {
    const Expression& exponent = power.parts[1];
    if (exponent.kind != Expression::Kind::kNumber || exponent.number < 1 ||
        exponent.number > kMaxOrder || exponent.number != std::floor(exponent.number)) {
      return source_.Fault(exponent.at, absl::StrCat("^ crosses terms up to 1 to ", kMaxOrder,
                                                     " at a time; put arithmetic in I()"));
    }
    WALKMAN_ASSIGN_OR_RETURN(const TermList base, Crossed(power.parts[0], place));
    if (base.size() == 1 && exponent.number > 1) {
      out_.notes.push_back(absl::StrCat("in a formula ", Spell(power), " is just ",
                                        Spell(power.parts[0]), ", as in R; for the power write I(",
                                        Spell(power), ")"));
    }
    TermList list = base;
    for (int k = 1; k < exponent.number; ++k) {
      WALKMAN_ASSIGN_OR_RETURN(list, Products(base, list, exponent));
      WALKMAN_ASSIGN_OR_RETURN(list, Distinct(std::move(list), exponent));
    }
    return list;
  }

  absl::Status TooMany(const Expression& where) const {
    return source_.Fault(where.at,
                         absl::StrCat("this makes more terms than the limit of ", kMaxTerms));
  }

  absl::StatusOr<TermList> Products(const TermList& a, const TermList& b, const Expression& where) {
    products_ += std::ssize(a) * std::ssize(b);
    if (products_ > kMaxProducts) return TooMany(where);
    TermList products;
    for (const Term& first : a) {
      for (const Term& second : b) {
        std::ranges::set_union(first, second, std::back_inserter(products.emplace_back()));
        if (products.back().size() <= kMaxOrder) continue;
        return source_.Fault(where.at,
                             absl::StrCat("a term may have at most ", kMaxOrder, " variables"));
      }
    }
    return products;
  }

  absl::StatusOr<TermList> Distinct(TermList list, const Expression& where) const {
    std::set<Term> seen;
    std::erase_if(list, [&](const Term& term) { return !seen.insert(term).second; });
    if (list.size() > kMaxTerms) return TooMany(where);
    return list;
  }

  const Source& source_;
  const std::vector<std::string>& dot_;
  std::map<std::string, int> places_;
  std::set<std::string> specials_;
  int64_t products_ = 0;
  Terms out_;
};

}  // namespace

absl::StatusOr<Terms> Expand(const Source& source, const Expression& right,
                             const std::vector<std::string>& dot) {
  return Expander(source, dot).Run(right);
}

std::vector<std::vector<bool>> KeepsAllLevels(const std::vector<Term>& terms, bool intercept,
                                              const std::vector<int>& levels) {
  std::vector<std::vector<bool>> keeps;
  std::vector<std::vector<const Term*>> earlier(levels.size());  // Those with each variable.
  for (const Term& term : terms) {
    std::vector<bool>& own = keeps.emplace_back();
    for (const int variable : term) {
      Term margin = term;
      std::erase(margin, variable);
      const auto spans = [&](const Term* other) { return std::ranges::includes(*other, margin); };
      const bool spanned = margin.empty() || std::ranges::any_of(earlier[margin.back()], spans);
      // Without an intercept, the first categorical variable takes its place.
      const bool stands_in = levels[variable] > 0 && !std::exchange(intercept, true);
      own.push_back(levels[variable] > 0 && (stands_in || !spanned));
    }
    for (const int variable : term) earlier[variable].push_back(&term);
  }
  return keeps;
}

}  // namespace walkman::formula
