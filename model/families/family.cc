#include "model/families/family.h"

#include <vector>

#include "absl/strings/str_join.h"
#include "network/abilities.h"

namespace walkman::model {

const Family* FindFamily(const std::string& name) {
  for (const Family* family : Families()) {
    if (name == family->traits().name) return family;
  }
  return nullptr;
}

const Family& FamilyOf(const v1::Job& job) { return *FindFamily(network::ModelName(job)); }

std::string ListFamilies(std::optional<Family::Target> target) {
  std::vector<std::string> names;
  for (const Family* family : Families()) {
    if (!target || family->traits().target == target) names.emplace_back(family->traits().name);
  }
  const std::string first = absl::StrJoin(names.begin(), names.end() - 1, ", ");
  return absl::StrCat(first, first.empty() ? "" : " or ", names.back());
}

}  // namespace walkman::model
