#pragma once

namespace millrace {

/// The whole millrace program, with everything that is registered. Returns the exit status.
int run_program(int argc, const char* const* argv);

}  // namespace millrace
