#include "model/families/family.h"

// Each model, by the function in its file that returns it.
// clang-format off
#define WALKMAN_FAMILIES(LINE) \
  LINE(LinearFamily) \
  LINE(LogisticFamily) \
  LINE(PoissonFamily) \
  LINE(GammaFamily) \
  LINE(CoxFamily) \
  LINE(NnpcaFamily) \
  LINE(MeanFamily) \
  LINE(DescribeFamily)
// clang-format on

namespace walkman::model {

#define WALKMAN_DECLARE(function) const Family& function();
WALKMAN_FAMILIES(WALKMAN_DECLARE)

std::span<const Family* const> Families() {
#define WALKMAN_ENTRY(function) &(function)(),
  static const Family* const families[] = {WALKMAN_FAMILIES(WALKMAN_ENTRY)};
  return families;
}

}  // namespace walkman::model
