// A site's figures as one long integer, so that adding those integers adds every figure exactly.
//
// Each figure has a lane of bits, with room at its top for the sum over all sites. A real number is
// in fixed point, within the window of its kind. The lowest lanes say whether some site's number
// fell outside its window; the question is then asked again with a wider one. The lowest word of
// all is zero, which shows that the masks have cancelled.
#pragma once

#include <array>

#include "base/status.h"
#include "masks/exact.h"
#include "masks/words.h"
#include "walkman/v1/token.pb.h"

namespace walkman::masks {

// Numbers of one kind have about the same size, and share a window.
enum Kind : uint8_t {
  kWeights,
  kMoments,
  kLosses,
  kGradients,
  kCurvatures,
  kFrailCurvatures,
  kPeaks,
  kSummaries,
  kKinds,
};

struct Window {
  int top = 0;  // A site's number is below two to this power.
  int words = 2;
  // The bits that a number must keep if it loses any. With 0, it is rounded away from zero instead.
  int digits = 32;
};
using Windows = std::array<Window, kKinds>;

bool HasSoundWidths(const v1::Masking& question);

// One walk over a question's figures serves both ends: a site's writer takes each figure, and the
// closer's reader replaces it by its total.
class Lanes {
 public:
  virtual ~Lanes() = default;

  // A site's count is below 2^bits, and `bits` is at most 50.
  virtual uint64_t Count(uint64_t count, int bits) = 0;
  bool Any(bool flag) { return Count(flag ? 1 : 0, 1) > 0; }

  // With `gaps`, a site's NaN makes that total meaningless, and so hides the other sites' part of
  // it. Some other figure must tell of that.
  virtual void Reals(Kind kind, std::span<double> values, bool gaps) = 0;
  virtual void Sum(Kind kind, Exact& value) = 0;

  double Real(Kind kind, double value);  // NaN if any site's is not finite.

 protected:
  Lanes(const Windows& windows, const v1::Masking& question, int sites);

  // The place of the next count, or of the next real's lowest word.
  struct Place {
    size_t word;
    int shift;
  };
  Place NextCount(int bits);
  size_t NextReal(Kind kind) { return std::exchange(size_, size_ + windows_[kind].words); }
  int LowestPower(Kind kind) const;

  enum Flag : uint8_t {
    kAnswers,
    kWithdrawn,
    kNotFinite,
    kTooLarge,
    kTooFine = kTooLarge + int{kKinds}
  };
  static constexpr int kFlags = kTooFine + int{kKinds};

  int sites_;
  int headroom_;  // In bits.
  Windows windows_;
  std::array<Place, kFlags> flags_{};
  size_t header_ = 0;  // In words.
  size_t size_ = 1;

 private:
  Place free_ = {0, 64};
};

class LaneWriter final : public Lanes {
 public:
  LaneWriter(const Windows& windows, const v1::Masking& question, int sites);

  uint64_t Count(uint64_t count, int bits) override;
  void Reals(Kind kind, std::span<double> values, bool gaps) override;
  void Sum(Kind kind, Exact& value) override;

  // The site has no figures to give for this question.
  void Withdraw() { raised_[kWithdrawn] = true; }

  // If any flag is raised, all else is random. Or this total and the next would differ by this
  // site's figures.
  absl::StatusOr<Words> Finish();

 private:
  void Write(Kind kind, std::span<const double> parts);

  Words words_;
  std::array<bool, kFlags> raised_{};
  std::vector<std::pair<size_t, Kind>> gaps_;
  bool miscounted_ = false;
};

class LaneReader final : public Lanes {
 public:
  LaneReader(const Windows& windows, const v1::Masking& question, int sites);

  // Refuses a total that is not that of every site's answer to one question.
  absl::Status Check() const;

  // Widens the windows that a site's number fell outside, and says whether there were any.
  absl::StatusOr<bool> Widen(v1::Masking& question) const;
  bool withdrawn() const { return Raised(kWithdrawn) > 0; }

  uint64_t Count(uint64_t count, int bits) override;
  void Reals(Kind kind, std::span<double> values, bool gaps) override;
  void Sum(Kind kind, Exact& value) override;

  bool read_all() const { return size_ == total_.size(); }

 private:
  uint64_t At(Place place, int bits) const;
  uint64_t Raised(int flag) const { return At(flags_[flag], 1); }
  void LoadLane(Kind kind);  // Into lane_, in two's complement.

  Words total_;
  Words lane_;
};

}  // namespace walkman::masks
