// An objective has no minimum if some ray helps a row for ever and harms none. The walk only
// suggests such rays; the sites then try each on their own cells, and that is the proof.
#pragma once

#include <string>
#include <vector>

#include "fit/certificate.h"

namespace walkman::fit {

constexpr int kMaxRays = 4;

// The rays worth trying, simplest first, as Check.rays has them; none unless x seems to run off.
std::vector<solver::Vector> SuspectRays(const ClosedTour& tour, const Setting& setting);

// For a task in which not every party can try a ray: one that the tour alone makes all but certain.
std::optional<solver::Vector> EvidentRay(const ClosedTour& tour, const Setting& setting);

// The first of the tour's rays that the sites have borne out.
std::optional<solver::Vector> ProvenRay(const ClosedTour& tour);

// The columns, and the levels whether or not they are a reference, whose rows the ray moves.
std::vector<std::string> CulpritsOf(const solver::Vector& ray, const v1::Plan& plan);

}  // namespace walkman::fit
