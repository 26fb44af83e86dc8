#pragma once

#include <map>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace millrace {

/// Every registered `Kind`, by name. Complete once main() has started.
template <class Kind>
std::map<std::string, Kind>& registry() {
  static std::map<std::string, Kind> kinds;
  return kinds;
}

template <class Kind>
std::vector<std::string> registered_names() {
  std::vector<std::string> names;
  for (const auto& entry : registry<Kind>()) names.push_back(entry.first);
  return names;
}

/// One of these at namespace scope adds a plant, supervisor, regulator or command to the program.
template <class Kind>
struct Registration {
  Registration(const std::string& name, Kind kind) {
    if (!registry<Kind>().emplace(name, std::move(kind)).second) {
      throw std::logic_error(name + " is registered twice");
    }
  }
};

}  // namespace millrace
