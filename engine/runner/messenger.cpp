#include "runner/messenger.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>

#include "core/errors.hpp"
#include "runner/allocation.hpp"

namespace millrace {
namespace {

bool launched_as_one_of_several() {
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const auto ranks = count_in_environment(variable)) return *ranks > 1;
  }
  return std::getenv("PMIX_RANK") != nullptr && count_in_environment("SLURM_STEP_NUM_TASKS") != 1;
}

/// Beside the program in a build tree, under lib/ once installed, else on the loader's path.
std::filesystem::path mpi_library() {
  constexpr const char* kName = "libmillrace-mpi.so";
  std::error_code unknown;
  const auto home = std::filesystem::read_symlink("/proc/self/exe", unknown).parent_path();
  for (const auto& path : {home / kName, home.parent_path() / "lib/millrace" / kName}) {
    if (path.is_absolute() && std::filesystem::exists(path, unknown)) return path;
  }
  return kName;
}

}  // namespace

std::unique_ptr<Messenger> connect_ranks() {
  if (!launched_as_one_of_several()) return nullptr;
  // MPI's own plug-ins look for its symbols in the global scope.
  void* library = dlopen(mpi_library().c_str(), RTLD_NOW | RTLD_GLOBAL);
  void* entry = library != nullptr ? dlsym(library, "millrace_connect_mpi_1") : nullptr;
  if (entry == nullptr) {
    throw InputError(fmt::format(
        "started as one of several MPI ranks, but this millrace has no MPI ({}); install "
        "libopenmpi-dev and build again, or give each process its own --shard and --no-mpi",
        dlerror()));
  }
  std::unique_ptr<Messenger> messenger(
      reinterpret_cast<decltype(&millrace_connect_mpi_1)>(entry)());
  if (!messenger) throw std::runtime_error("this MPI library lacks MPI_THREAD_SERIALIZED");
  return messenger;
}

}  // namespace millrace
