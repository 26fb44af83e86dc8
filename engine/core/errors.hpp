#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace millrace {

/// A fault in what the user gave. The message names the place, the value, the rule and the way
/// out; the program exits with status 2. Any other exception exits with status 1.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The one of `known` that `word` looks like a mistyping of, if any.
std::optional<std::string> near_miss(std::string_view word, const std::vector<std::string>& known);

/// The remedy for an unknown `word`: "did you mean x?" if one of `known` is near it, otherwise
/// "choose from a, b, c".
std::string suggest(std::string_view word, const std::vector<std::string>& known);

}  // namespace millrace
