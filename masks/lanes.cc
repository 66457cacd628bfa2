#include "masks/lanes.h"

#include <algorithm>
#include <bit>

#include "masks/primitives.h"

namespace walkman::masks {
namespace {

constexpr uint32_t kMostGained = 31;  // Words. From any window, that reaches past every double.
constexpr int kMantissa = 53;

// Adds a finite value to a lane whose lowest bit is 2^lowest. Returns false if it was rounded.
bool AddDouble(double value, int lowest, bool away, std::span<uint64_t> lane) {
  if (value == 0) return true;
  int exponent = 0;
  auto digits =
      static_cast<uint64_t>(std::ldexp(std::frexp(std::abs(value), &exponent), kMantissa));
  int shift = exponent - kMantissa - lowest;
  bool exact = true;
  if (shift < 0) {
    const int cut = std::min(-shift, kMantissa + 1);
    const uint64_t lost = digits & ((uint64_t{1} << cut) - 1);
    exact = lost == 0;
    digits = (digits >> cut) + ((away ? !exact : lost >> (cut - 1) != 0) ? 1 : 0);
    shift = 0;
  }
  const int within = shift % 64;
  const uint64_t part[] = {digits << within, within == 0 ? 0 : digits >> (64 - within)};
  lane = lane.subspan(shift / 64);
  AddWords(std::span(part).first(std::min<size_t>(2, lane.size())), lane, value < 0);
  return exact;
}

// Of a lane in two's complement, to within a unit in the last place.
double ToDouble(std::span<const uint64_t> lane, int lowest) {
  const bool negative = lane.back() >> 63 != 0;
  // The magnitude of a negative number is its complement plus one, which carries past the zeros.
  const size_t zeros = std::ranges::find_if(lane, std::identity()) - lane.begin();
  const auto magnitude = [&](size_t k) {
    return !negative || k < zeros ? lane[k] : k == zeros ? -lane[k] : ~lane[k];
  };
  size_t top = lane.size() - 1;
  while (top > 1 && magnitude(top) == 0) --top;
  __extension__ using Pair = unsigned __int128;
  const auto digits = static_cast<double>(Pair{magnitude(top)} << 64 | magnitude(top - 1));
  return std::ldexp(negative ? -digits : digits, lowest + 64 * static_cast<int>(top - 1));
}

}  // namespace

bool HasSoundWidths(const v1::Masking& question) {
  return std::ranges::all_of(
      std::array{&question.above(), &question.below()}, [](const auto* gains) {
        return (gains->empty() || gains->size() == kKinds) &&
               std::ranges::all_of(*gains, [](uint32_t words) { return words <= kMostGained; });
      });
}

Lanes::Lanes(const Windows& windows, const v1::Masking& question, int sites)
    : sites_(sites),
      headroom_(static_cast<int>(std::bit_width(static_cast<unsigned>(sites)))),
      windows_(windows) {
  for (int kind = 0; kind < kKinds; ++kind) {
    const int above = question.above().empty() ? 0 : static_cast<int>(question.above(kind));
    const int below = question.below().empty() ? 0 : static_cast<int>(question.below(kind));
    windows_[kind].top += 64 * above;
    windows_[kind].words += above + below;
  }
  for (Place& flag : flags_) flag = NextCount(1);
  header_ = size_;
  free_.shift = 64;
}

Lanes::Place Lanes::NextCount(int bits) {
  if (free_.shift + bits + headroom_ > 64) free_ = {size_++, 0};
  return {free_.word, std::exchange(free_.shift, free_.shift + bits + headroom_)};
}

int Lanes::LowestPower(Kind kind) const {
  return windows_[kind].top + 1 + headroom_ - 64 * windows_[kind].words;
}

double Lanes::Real(Kind kind, double value) {
  const bool lost = Any(!std::isfinite(value));
  if (lost) value = std::nan("");
  Reals(kind, {&value, 1}, true);
  return lost ? std::nan("") : value;
}

LaneWriter::LaneWriter(const Windows& windows, const v1::Masking& question, int sites)
    : Lanes(windows, question, sites), words_(size_) {}

uint64_t LaneWriter::Count(uint64_t count, int bits) {
  const Place place = NextCount(bits);
  words_.resize(size_);
  miscounted_ = miscounted_ || count >> bits != 0;
  words_[place.word] |= count << place.shift;
  return count;
}

// A lane holds its number plus 2^top, so that it never borrows from the next.
void LaneWriter::Write(Kind kind, std::span<const double> parts) {
  const Window& window = windows_[kind];
  const size_t first = NextReal(kind);
  words_.resize(size_);
  words_.back() = uint64_t{1} << (63 - headroom_);
  const double largest = parts.empty() ? 0 : parts.back();
  if (largest == 0) return;
  if (!std::isfinite(largest) || std::ilogb(largest) >= window.top - 1) {
    raised_[std::isfinite(largest) ? kTooLarge + int{kind} : kNotFinite] = true;
    return;
  }
  bool exact = true;
  for (const double part : parts) {
    exact &=
        AddDouble(part, LowestPower(kind), window.digits == 0, std::span(words_).subspan(first));
  }
  if (!exact && window.digits > 0 && std::ilogb(largest) < LowestPower(kind) + window.digits)
    raised_[kTooFine + int{kind}] = true;
}

void LaneWriter::Reals(Kind kind, std::span<double> values, bool gaps) {
  for (const double& value : values) {
    const bool gap = gaps && std::isnan(value);
    if (gap) gaps_.emplace_back(size_, kind);
    Write(kind, {&value, gap ? size_t{0} : 1});
  }
}

void LaneWriter::Sum(Kind kind, Exact& value) { Write(kind, value.parts()); }

absl::StatusOr<Words> LaneWriter::Finish() {
  if (miscounted_) return absl::InternalError("a count overflows its place in the masked sums");
  for (const auto& [first, kind] : gaps_) {
    const std::span lane = std::span(words_).subspan(first, windows_[kind].words);
    WALKMAN_RETURN_IF_ERROR(FillRandom(std::as_writable_bytes(lane)));
    lane.back() >>= headroom_;
  }
  if (std::ranges::count(raised_, true) > 0) {
    WALKMAN_RETURN_IF_ERROR(FillRandom(std::as_writable_bytes(std::span(words_).subspan(header_))));
  }
  raised_[kAnswers] = true;
  for (int flag = 0; flag < kFlags; ++flag) {
    if (raised_[flag]) words_[flags_[flag].word] |= uint64_t{1} << flags_[flag].shift;
  }
  return std::move(words_);
}

LaneReader::LaneReader(const Windows& windows, const v1::Masking& question, int sites)
    : Lanes(windows, question, sites), total_(question.sums().begin(), question.sums().end()) {}

uint64_t LaneReader::At(Place place, int bits) const {
  if (place.word >= total_.size()) return 0;
  return total_[place.word] >> place.shift & ~uint64_t{0} >> (64 - bits - headroom_);
}

absl::Status LaneReader::Check() const {
  if (total_.size() < header_ || total_[0] != 0 || std::cmp_not_equal(Raised(kAnswers), sites_)) {
    return absl::InternalError(
        "the masks do not cancel: the sites were not all given the same keys, job and question");
  }
  return Raised(kNotFinite) == 0 || withdrawn()
             ? absl::OkStatus()
             : BadInput("some site's sums overflow; rescale the data");
}

absl::StatusOr<bool> LaneReader::Widen(v1::Masking& question) const {
  bool widened = false;
  for (int flag = kTooLarge; flag < kFlags && !withdrawn(); ++flag) {
    if (Raised(flag) == 0) continue;
    auto& gains = flag < kTooFine ? *question.mutable_above() : *question.mutable_below();
    gains.Resize(kKinds, 0);
    uint32_t& words = gains[(flag - kTooLarge) % kKinds];
    if (words == kMostGained) return absl::InternalError("a masked sum overflows its widest form");
    words = std::min(2 * words + 1, kMostGained);
    widened = true;
  }
  return widened;
}

uint64_t LaneReader::Count(uint64_t /*count*/, int bits) { return At(NextCount(bits), bits); }

void LaneReader::LoadLane(Kind kind) {
  const size_t first = NextReal(kind);
  lane_.assign(windows_[kind].words, 0);
  if (size_ > total_.size()) return;
  std::copy_n(total_.data() + first, lane_.size(), lane_.begin());
  lane_.back() -= static_cast<uint64_t>(sites_) << (63 - headroom_);
}

void LaneReader::Reals(Kind kind, std::span<double> values, bool gaps) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  for (double& value : values) {
    LoadLane(kind);
    value = ToDouble(lane_, LowestPower(kind));
    // What a gap leaves must still pass for a number.
    if (gaps) value = std::clamp(value, -kLargest, kLargest);
  }
}

void LaneReader::Sum(Kind kind, Exact& value) {
  constexpr int kParts = 4;
  LoadLane(kind);
  value = {};
  for (int k = 0; k < kParts; ++k) {
    const double part = ToDouble(lane_, LowestPower(kind));
    value.Add(part);
    if (!std::isnormal(part) || std::ilogb(part) >= windows_[kind].top + headroom_) return;
    AddDouble(-part, LowestPower(kind), false, lane_);
  }
}

}  // namespace walkman::masks
