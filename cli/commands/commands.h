// The commands, one file each. program.cc lists them with their summaries and examples.
#pragma once

#include <memory>

#include "cli/commands/command.h"
#include "cli/flags/reference.h"

namespace walkman::model {
struct Extensions;
}  // namespace walkman::model

namespace walkman::cli {

std::unique_ptr<Command> NewFit(const model::Extensions& extensions);
std::unique_ptr<Command> NewAgent(const model::Extensions& extensions);
std::unique_ptr<Command> NewDoctor();
std::unique_ptr<Command> NewCoordinator();
std::unique_ptr<Command> NewSubmit();
std::unique_ptr<Command> NewStatus();
std::unique_ptr<Command> NewResult();
std::unique_ptr<Command> NewCancel();
std::unique_ptr<Command> NewRemove();
std::unique_ptr<Command> NewPredict();
std::unique_ptr<Command> NewShow();
std::unique_ptr<Command> NewJob();
std::unique_ptr<Command> NewInspect();
std::unique_ptr<Command> NewCerts();
std::unique_ptr<Command> NewGraph();
std::unique_ptr<Command> NewSimulate();
std::unique_ptr<Command> NewManual(std::function<std::vector<Synopsis>()> list);

}  // namespace walkman::cli
