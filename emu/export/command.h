// The `export` subcommand.
#pragma once

#include "emu/command/command.h"
#include "emu/export/exporters.h"
#include "emu/report/reading.h"

namespace smpscope {

// `format` is text, csv or perfetto.
void export_events(const Reading& reading, std::string_view format, TextOutput& output, bool with_progress = false);

Command export_command();

}  // namespace smpscope
