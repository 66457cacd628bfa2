#include "coordinator/http/routes.h"

#include <utility>

#include "coordinator/http/metrics.h"
#include "model/saved_model.h"

namespace walkman::coordinator {
namespace {

constexpr char kJsonType[] = "application/json";
constexpr int kShownCoefficients = 200;  // A model may have millions.

constexpr std::pair<std::string_view, std::string_view> kAssets[] = {
#include "generated/assets.inc"
};

const char* AssetType(std::string_view path) {
  if (path.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (path.ends_with(".css")) return "text/css; charset=utf-8";
  return path.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

HttpReply StatusReply(CoordinatorServer& coordinator, bool with_links) {
  v1::StatusRequest request;
  request.set_with_history(true);
  request.set_with_links(with_links);
  return {200, model::ToJson(coordinator.Status(request)), kJsonType};
}

HttpReply ResultReply(CoordinatorServer& coordinator) {
  absl::StatusOr<v1::Result> result = coordinator.Result(0);
  if (!result.ok()) return {404, MessageOf(result.status()) + "\n"};
  const int terms = result->coefficients_size();
  if (terms > kShownCoefficients) {
    result->mutable_coefficients()->DeleteSubrange(kShownCoefficients, terms - kShownCoefficients);
    result->clear_covariance();
  }
  result->clear_recipe();
  return {200, absl::StrCat(R"({"terms":)", terms, R"(,"result":)", model::ToJson(*result), "}"),
          kJsonType};
}

}  // namespace

HttpReply AnswerGet(std::string_view path, CoordinatorServer& coordinator) {
  if (path == "/metrics") {
    return {200, MetricsText(coordinator.Status({})), "text/plain; version=0.0.4; charset=utf-8"};
  }
  if (path == "/data/status") return StatusReply(coordinator, false);
  if (path == "/data/graph") return StatusReply(coordinator, true);
  if (path == "/data/result") return ResultReply(coordinator);
  if (path == "/") path = "/index.html";
  for (const auto& [name, text] : kAssets) {
    if (name == path) return {200, std::string(text), AssetType(name)};
  }
  return {404, "not found; there are / and /metrics\n"};
}

}  // namespace walkman::coordinator
