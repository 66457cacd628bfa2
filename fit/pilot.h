// Steers a walk from what the token itself has gathered: when to tour, when to stop, and what beta
// and relaxation to use. All its memory is the Steering, so any agent can be the pilot.
#pragma once

#include "fit/certificate.h"

namespace walkman::fit {

class Pilot {
 public:
  enum class Tour { kNone, kMeasure, kCertify };
  enum class Verdict { kWalk, kOptimal, kDiverging, kStalled };

  // The setting's job and method must outlive this.
  explicit Pilot(const Setting& setting);

  // What should follow the sweep that has just closed: the `sweeps`-th since the last tour.
  static Tour AfterSweep(const Steering& steering, uint32_t sweeps, double movement);

  // Judges a closed tour and steers for what follows.
  Verdict AfterTour(const ClosedTour& tour, const Certificate& certificate,
                    Steering& steering) const;

  // Whether a tour's estimate of the error, on which AfterTour has given its verdict and steering,
  // should be replaced by a check: before it ends a task, after a jump, and when the walk idles or
  // crawls.
  bool WantsCheck(const TourQuestion& question, Verdict verdict, const Steering& steering) const;

  // Counts a jump to where a check's Newton step leads. Returns false if none may be made.
  bool Jump(Steering& steering) const;

  // Makes the method more cautious after divergence. Returns false if it cannot be.
  bool Retreat(Steering& steering) const;

  // Records a finished value of l1, and steers for the next.
  static void AdvancePath(double held_out_deviance, Steering& steering);

  // The optimality that a sweep's movement suggests.
  double Projection(const Steering& steering, double movement) const;

 private:
  // Sets all that the first tour settles.
  void Start(const ClosedTour& tour, double objective, Steering& steering) const;

  // The relative error of x, as certified or else as estimated. Updates the least curvature met.
  double Optimality(const Certificate& certificate, Steering& steering) const;

  // Newton's step is no guide where the objective is not convex, or has just risen.
  bool MayJump(const Steering& steering) const;

  // Counts tours without progress, damps a walk that circles, and says when to give up.
  bool HasStalled(const ClosedTour& tour, double step, bool descended, Steering& steering) const;

  // Rebalances beta, if the method tunes it, and keeps it within the method's bounds.
  void TuneBeta(const ClosedTour& tour, Steering& steering) const;

  // Sets when the next tour and the next certificate are due.
  void Schedule(const TourQuestion& question, Steering& steering) const;

  const Method& method_;
  double tolerance_;
  bool quadratic_;
};

}  // namespace walkman::fit
