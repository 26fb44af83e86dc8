#pragma once

/// The public interface: enough to add a supervisor or a regulator and to run the program with it.
/// Only these headers, and the core headers that they include, are installed.

#include "cli/program.hpp"         // IWYU pragma: export
#include "control/controller.hpp"  // IWYU pragma: export
#include "core/errors.hpp"         // IWYU pragma: export
