#include "model/saved_model.h"

#include <google/protobuf/util/json_util.h>

#include "absl/strings/strip.h"
#include "base/files.h"
#include "base/text.h"
#include "formula/expression.h"
#include "formula/words.h"
#include "model/limits.h"
#include "model/terms/derived.h"
#include "model/terms/layout.h"
#include "network/abilities.h"
#include "table/date_spellings.h"

namespace walkman::model {
namespace {

absl::Status CheckPredicts(const v1::Result& model, const std::string& path) {
  const v1::Recipe& recipe = model.recipe();
  if (model.state() == v1::SEPARATED || !model.description().empty()) {
    return BadInput(Printable(path), " is ",
                    model.description().empty() ? "of a separated fit" : "a description",
                    ", which makes no predictions");
  }
  const int first = recipe.intercept() ? 1 : 0;
  bool whole = !model.coefficients().empty() && CountTerms(recipe) <= kMaxSparseWidth &&
               model.coefficients_size() == first + CountTerms(recipe);
  const std::vector<std::string> names = whole ? TermNames(recipe) : std::vector<std::string>();
  for (int k = 0; whole && k < model.coefficients_size(); ++k) {
    whole = std::isfinite(model.coefficients(k).estimate()) &&
            model.coefficients(k).name() == (k < first ? "(intercept)" : names[k - first]);
  }
  if (!whole) return BadInput(Printable(path), ": its coefficients do not match its recipe");
  return absl::OkStatus();
}

// Whether 0.2.0 would refuse the expression, or could work it out otherwise.
bool IsLaterExpression(const formula::Expression& expression) {
  const bool later_call =
      expression.kind == formula::Expression::Kind::kCall &&
      !formula::IsOneOf(expression.text, {"I", "abs", "c", "cut", "exp", "factor", "ifelse",
                                          "is.na", "log", "log10", "log2", "pmax", "pmin", "sqrt"});
  const bool date =
      expression.kind == formula::Expression::Kind::kText && table::ParseDate(expression.text);
  return later_call || date || (expression.IsCall("factor") && expression.parts.size() > 1) ||
         expression.lead == "na.rm" || std::ranges::any_of(expression.parts, IsLaterExpression);
}

bool NeedsFourthVersion(const v1::Recipe& recipe) {
  const auto is_later = [](const formula::Source& source) {
    const absl::StatusOr<formula::Expression> expression = formula::Parse(source);
    return expression.ok() && IsLaterExpression(*expression);
  };
  return !recipe.spelt().empty() || !recipe.typed().empty() || !recipe.labelled().empty() ||
         std::ranges::any_of(ExpressionsOf(recipe), is_later);
}

}  // namespace

std::string ToJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(message, &json, options).ok()) return "{}";
  return json;
}

int FormatVersionFor(const v1::Result& result) {
  const v1::Recipe& recipe = result.recipe();
  if (NeedsFourthVersion(recipe)) return 4;
  const auto is_new = [](const v1::Feature& feature) {
    return feature.derived() || feature.has_label() || feature.column() == formula::kSite;
  };
  if (!recipe.effects().empty() || recipe.offset_derived() || recipe.random_intercept() ||
      std::ranges::any_of(recipe.features(), is_new) ||
      std::ranges::any_of(result.coefficients(), &v1::Coefficient::infinite)) {
    return 3;
  }
  // 0.1.0 takes any model that it does not know for a linear one.
  const bool known = network::Has(network::FirstRelease(), "--model " + result.model());
  return known || result.model().empty() ? 1 : 2;
}

absl::StatusOr<v1::Result> LoadResult(const std::string& path) {
  const absl::StatusOr<std::string> text = ReadFile(path);
  if (!text.ok()) return BadInput(text.status().message());
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  v1::Result model;
  const std::string json(absl::StripPrefix(*text, "\xef\xbb\xbf"));
  if (!google::protobuf::util::JsonStringToMessage(json, &model, options).ok() ||
      model.format_version() == 0) {
    return BadInput(Printable(path), " is not a model saved by --out, or is damaged");
  }
  if (model.format_version() > kModelFormatVersion) {
    return BadInput(Printable(path), " has format version ", model.format_version(),
                    ", and this walkman reads up to ", kModelFormatVersion, "; upgrade it");
  }
  return model;
}

absl::StatusOr<v1::Result> LoadModel(const std::string& path) {
  WALKMAN_ASSIGN_OR_RETURN(v1::Result model, LoadResult(path));
  WALKMAN_RETURN_IF_ERROR(CheckPredicts(model, path));
  return model;
}

}  // namespace walkman::model
