#pragma once

namespace millrace {

const char* program_version();

/// The git commit that was built, with "-dirty" for a changed tree, or "unknown".
const char* program_commit();

/// Changes with any source file that a simulated result depends on.
const char* simulation_source_digest();

}  // namespace millrace
