#include "simd/instruction_set.hpp"

#include <hwy/targets.h>

#include <algorithm>
#include <cctype>

#include "core/errors.hpp"

namespace millrace {
namespace {

std::string name_of(std::int64_t target) {
  if (target == HWY_AVX3) return "avx512";
  if (target == HWY_SCALAR || target == HWY_EMU128) return "scalar";
  std::string name = hwy::TargetName(target);
  for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
  return name.starts_with("neon") ? "neon" : name;
}

const std::vector<std::int64_t>& targets() {
  static const std::vector<std::int64_t> best_first = hwy::SupportedAndGeneratedTargets();
  return best_first;
}

std::int64_t& chosen_target() {
  static std::int64_t target = targets().front();
  return target;
}

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names(targets().size());
  std::ranges::transform(targets(), names.begin(), name_of);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names;
}

std::string instruction_set() { return name_of(chosen_target()); }

void choose_instruction_set(const std::string& name) {
  const auto target = std::ranges::find(targets(), name, name_of);
  if (target == targets().end()) {
    std::string offered;
    for (const std::string& other : instruction_sets()) offered += ' ' + other;
    throw InputError("--simd " + name + ": not available here; this processor offers" + offered);
  }
  chosen_target() = *target;
  hwy::DisableTargets(~*target);
  hwy::GetChosenTarget().Update(*target);
}

void prepare_dispatch() {
  if (!hwy::GetChosenTarget().IsInitialized()) hwy::GetChosenTarget().Update(chosen_target());
}

}  // namespace millrace
