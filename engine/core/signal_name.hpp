#pragma once

#include <string>

namespace millrace {

/// Why a user's name for a signal or loop cannot go into study keys and result files, with the
/// remedy. Empty if it can.
inline std::string signal_name_problem(const std::string& name) {
  const std::string letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
  const bool plain = name.find_first_of(letters) == 0 && name.size() <= 40 &&
                     name.find_first_not_of(letters + "0123456789_") == std::string::npos;
  return plain ? ""
               : "names go into the result file; use up to 40 letters, digits and _, starting "
                 "with a letter";
}

}  // namespace millrace
