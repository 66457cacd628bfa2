#include "protocol/world.h"

#include <utility>

namespace walkman::testing {

void World::After(double seconds, Host& host, Action action) {
  After(seconds, [this, &host, life = host.life, action = std::move(action)] {
    if (host.life != life) return;
    host.frozen_until > now_ ? After(host.frozen_until - now_, host, action) : action();
  });
}

double World::Delay() {
  return Chance(lateness) ? 8 * random_.Uniform() : 0.001 + 0.02 * random_.Uniform();
}

void World::Transmit(const Host& from, const Host& to, const Action& arrive) {
  if (cuts.contains({&from, &to}) || Chance(loss)) return;
  After(Delay(), arrive);
  if (Chance(duplication)) After((Chance(0.5) ? 0.1 : 10) * random_.Uniform(), arrive);
}

void World::Call(Host& from, Host* to, double deadline, const Request& request,
                 const Answer& done) {
  const Answer once = [pending = std::make_shared<Answer>(done)](const absl::Status& status) {
    if (*pending) std::exchange(*pending, nullptr)(status);
  };
  After(deadline, from, [once] { once(absl::DeadlineExceededError("no answer in time")); });
  if (to == nullptr) return;
  const Answer answer = [this, &from, to, once, life = from.life](const absl::Status& status) {
    Transmit(*to, from, [this, &from, once, life, status] {
      if (from.life == life) After(0, from, [once, status] { once(status); });
    });
  };
  Transmit(from, *to, [this, to, request, answer] {
    if (to->life == 0) return answer(absl::UnavailableError("nothing is listening there"));
    After(0, *to, [request, answer] { request(answer); });
  });
}

bool World::RunUntil(const std::function<bool()>& finished, double seconds) {
  const double end = now_ + seconds;
  while (!finished()) {
    if (agenda_.empty() || agenda_.begin()->first > end) {
      now_ = end;
      return false;
    }
    auto next = agenda_.extract(agenda_.begin());
    now_ = next.key();
    next.mapped()();
  }
  return true;
}

}  // namespace walkman::testing
