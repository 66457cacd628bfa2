#pragma once

#include "cli/doctor/coordinator_steps.h"
#include "cli/doctor/identity.h"
#include "cli/doctor/transcript.h"

namespace walkman::cli::doctor {

// Greets the neighbours of the site `name`, all at once: directly, and failing that through the
// relay. Each attempt takes at most `seconds`. The site's own agent, if it runs, is not disturbed.
void CheckNeighbours(const std::string& name, bool listens, const Identity& identity,
                     const Hub& hub, double seconds, Transcript& transcript);

}  // namespace walkman::cli::doctor
