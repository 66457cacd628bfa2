#include "cli/flags/job_flags.h"

#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "model/families/family.h"
#include "network/abilities.h"

namespace walkman::cli {
namespace {

using google::protobuf::FieldDescriptor;

struct JobFlag {
  const char* name;  // That of the field; null for the title of a group, which is then the help.
  const char* placeholder;
  const char* help;
  bool zero_means_default = false;  // In the message, so a typed 0 would be ignored in silence.
};

constexpr JobFlag kJobFlags[] = {
    {nullptr, "", "Job"},
    {"model", "M", ""},  // The table of families gives its help.
    {"formula", "F",
     "As in R: 'disease ~ age * sex + log(bmi)'. In place of --target and --features"},
    {"where", "EXPR", "Use only the rows in which this is true: 'age >= 18 & !is.na(bmi)'"},
    {"sites", "A,B", "Only these sites take part"},
    {"private", "", "Mask every sum, so that only totals over three or more sites can be read"},
    {"reference", "COLUMN=LEVEL", "The reference level; may be repeated. Default: the first"},
    {"target", "C", "The column to predict"},
    {"features", "A,B", "Default: every column with no other role"},
    {"drop", "A,B", "Columns that are not features"},
    {"categorical", "A,B", "Columns of numbers to treat as levels"},
    {"positive", "V", "The label coded 1. Default: the later of the two"},
    {"offset", "C", "A column added to the linear predictor"},
    {"weights", "EXPR", "Row weights: a column, or an expression such as '1 / ps'"},
    {"no_intercept", "", "Fit no intercept"},
    {"missing", "RULE", "drop (default) or error, for a row with a gap"},
    {"index_base", "0|1", "LIBSVM: the first index. Default: 0 if any site uses it"},
    {"width", "N", "LIBSVM: features. Default: the highest index at any site", true},
    {"loss", "NAME", "A loss that the agents' own program provides"},
    {nullptr, "", "Inference"},
    {"robust", "", "Sandwich standard errors (HC0)"},
    {"cluster", "C",
     "The same by cluster. Clusters lie within sites, and .site makes each site one"},
    {"no_cluster_adjust", "", "Leave out the factor G/(G - 1), as R's coxph and geeglm do"},
    {"by_site", "", "Also each site's own estimates, and how much they disagree"},
    {"by", "C", "The groups of --model describe; .site for each site"},
    {nullptr, "", "Regulariser"},
    {"l1", "A|auto", "The weight of the L1 term; auto cross-validates"},
    {"l2", "B", "The weight of the ridge term"},
    {"standardize", "", "Penalise in units of each column's standard deviation"},
    {"non_negative", "", "Keep every coefficient but the intercept at 0 or above"},
    {"penalty", "SHAPE", "lasso (default), mcp or scad"},
    {"gamma", "G", "The shape of mcp (default 3) or scad (default 3.7)", true},
    {"folds", "K", "Random folds for --l1 auto. Default: 5", true},
    {"fold_column", "C", "A column whose values name the folds"},
    {"l1_grid", "A,B", "The values that --l1 auto tries"},
    {"l1_rule", "RULE", "minimum (default) or one-se: the choice to refit"},
    {"regularizer", "NAME", "A regulariser that the agents' own program provides"},
    {nullptr, "", "Stopping"},
    {"tol", "T", "The relative error to reach. Default: 1e-8; 0 runs to a limit"},
    {"max_hops", "N", "Default: 100,000 for each agent", true},
    {"timeout", "SECONDS", "Default: none", true},
    {"seed", "S", "Of the walk and of random folds. Default: 0"},
    {nullptr, "", "Method (nobody should need these)"},
    {"update", "FORM", "newton (default where it applies), prox or gradient"},
    {"beta", "B", "The stiffness of the consensus penalty", true},
    {"relaxation", "A", "Between 0 and 2", true},
    {"metric", "M", "auto (default), full, sparse, working-set, diagonal or identity"},
    {"walk", "W", "sweep (default), uniform, max-degree or metropolis"},
    {"plain", "", "The paper's Algorithm 1 to the letter"},
    {"pace", "MS", "Wait this long at every hop"},
    {"tokens", "auto|K", "How many ways a token may fork at once. Default: when a sweep is slow",
     true},
};

bool IsModel(const FieldDescriptor* field) { return field->number() == v1::Job::kModelFieldNumber; }

// But for models, in the order of the enum's values.
std::vector<std::string> ChoicesOf(const FieldDescriptor* field) {
  std::vector<std::string> choices;
  if (IsModel(field)) {
    for (const model::Family* family : model::Families())
      choices.emplace_back(family->traits().name);
  } else if (const auto* type = field->enum_type()) {
    for (int k = 0; k < type->value_count(); ++k)
      choices.push_back(network::ChoiceOf(*type->value(k)));
  }
  return choices;
}

absl::Status SetChoice(const FieldDescriptor* field, const std::string& text, v1::Job& job) {
  const std::vector<std::string> choices = ChoicesOf(field);
  const std::string typed =
      absl::AsciiStrToLower(IsModel(field) ? text : absl::StrReplaceAll(text, {{"_", "-"}}));
  const auto found = std::ranges::find(choices, typed);
  if (found == choices.end())
    return BadInput(Quoted(text), " is not one of ", absl::StrJoin(choices, ", "));
  if (IsModel(field)) {
    job.clear_model();
    job.set_model_name(typed);
    job = network::Sealed(std::move(job));
  } else {
    const auto place = static_cast<int>(found - choices.begin());
    v1::Job::GetReflection()->SetEnum(&job, field, field->enum_type()->value(place));
  }
  return absl::OkStatus();
}

absl::Status SetValue(const FieldDescriptor* field, const std::string& text, v1::Job& job) {
  const google::protobuf::Reflection& access = *v1::Job::GetReflection();
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_ENUM:
      return SetChoice(field, text, job);
    case FieldDescriptor::CPPTYPE_STRING:
      if (text.empty()) return BadInput("the value is empty");
      field->is_repeated() ? access.AddString(&job, field, text)
                           : access.SetString(&job, field, text);
      break;
    case FieldDescriptor::CPPTYPE_BOOL: {
      WALKMAN_ASSIGN_OR_RETURN(const bool value, ParseSwitch(text));
      access.SetBool(&job, field, value);
      break;
    }
    case FieldDescriptor::CPPTYPE_DOUBLE: {
      WALKMAN_ASSIGN_OR_RETURN(const double value, ParseNumber(text));
      field->is_repeated() ? access.AddDouble(&job, field, value)
                           : access.SetDouble(&job, field, value);
      break;
    }
    default: {
      WALKMAN_ASSIGN_OR_RETURN(const uint64_t value, ParseWhole(text));
      const bool wide = field->cpp_type() == FieldDescriptor::CPPTYPE_UINT64;
      if (!wide && value > std::numeric_limits<uint32_t>::max())
        return BadInput(text, " is too large");
      wide ? access.SetUInt64(&job, field, value) : access.SetUInt32(&job, field, value);
    }
  }
  return absl::OkStatus();
}

absl::Status SetField(const JobFlag& flag, const FieldDescriptor* field, const std::string& text,
                      v1::Job& job) {
  if (field->number() == v1::Job::kL1FieldNumber && text == "auto") {
    job.set_l1_auto(true);
    return absl::OkStatus();
  }
  if (field->number() == v1::Job::kTokensFieldNumber && text == "auto") return absl::OkStatus();
  if (flag.zero_means_default && ParseNumber(text).value_or(1) <= 0)
    return BadInput("it must be above 0");
  // A level may hold a comma.
  if (!field->is_repeated() || field->number() == v1::Job::kReferenceFieldNumber)
    return SetValue(field, text, job);
  WALKMAN_ASSIGN_OR_RETURN(const std::vector<std::string> items, ParseList(text));
  for (const std::string& item : items) WALKMAN_RETURN_IF_ERROR(SetValue(field, item, job));
  return absl::OkStatus();
}

}  // namespace

void AddJobFlags(Flags& flags, v1::Job& job) {
  for (const JobFlag& flag : kJobFlags) {
    if (flag.name == nullptr) {
      flags.FileGroup(flag.help, "--job-file");
      continue;
    }
    const FieldDescriptor* field = v1::Job::descriptor()->FindFieldByName(flag.name);
    const auto set = [&flag, field, &job](const std::string& text) {
      return SetField(flag, field, text, job);
    };
    Flag& added = flags.Add(network::FlagOf(*field), flag.placeholder,
                            IsModel(field) ? model::ListFamilies() : flag.help, set);
    added.repeats = field->is_repeated();
    added.choices = ChoicesOf(field);
  }
  flags.Group("");
}

}  // namespace walkman::cli
