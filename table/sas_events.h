// The rows of a SAS data set. ReadStat 1.1.8 takes deleted rows for data, and fails on moved rows
// and on some compressed ones, so this format is read without it.
#pragma once

#include <string_view>

#include "table/isolate.h"

namespace walkman::table {

// Sends the events of stat_events.h.
void SendSasEvents(std::string_view bytes, Isolate::Sender& out);

}  // namespace walkman::table
