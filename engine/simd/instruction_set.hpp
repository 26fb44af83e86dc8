#pragma once

#include <string>
#include <vector>

namespace millrace {

/// What this processor and this build both offer, best first: "avx512", "avx2", "neon", "scalar".
std::vector<std::string> instruction_sets();

/// The one that kernels run on; the best, unless another was chosen.
std::string instruction_set();

/// Call it only while no simulation exists. Throws InputError for one that is not on offer.
void choose_instruction_set(const std::string& name);

/// Until this or some kernel is called, Highway's tables give a slow function that chooses one.
void prepare_dispatch();

}  // namespace millrace

/// The address of the kernel `name` for the instruction set in use, in a source that has
/// HWY_EXPORT(name). Part of a simulation may keep it, and so save a look-up at each call.
#define MILLRACE_KERNEL(name) (millrace::prepare_dispatch(), &HWY_DYNAMIC_DISPATCH(name))
