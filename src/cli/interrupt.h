#pragma once

namespace plumbline {

// From now on Ctrl-C, SIGTERM and a closed terminal only ask the work to stop, and a closed pipe or a limit on file
// size makes a write fail instead of killing the process.
void catch_signals();

bool interrupted();
// How many such signals have come.
int interruptions();

}  // namespace plumbline
