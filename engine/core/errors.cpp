#include "core/errors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <numeric>

namespace millrace {
namespace {

int folded(char letter) {
  return letter == '-' ? '_' : std::tolower(static_cast<unsigned char>(letter));
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (folded(letter) == folded(to[j - 1]) ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

/// True where `word` is `key` with its unit left off or changed: duration or duration_min for
/// duration_h.
bool same_but_for_unit(std::string_view word, std::string_view key) {
  const std::string_view stem = key.substr(0, key.rfind('_'));
  return stem != key && (word == stem || word.substr(0, word.rfind('_')) == stem);
}

}  // namespace

std::optional<std::string> near_miss(std::string_view word, const std::vector<std::string>& known) {
  if (known.empty()) return std::nullopt;
  constexpr std::size_t kLongestCompared = 100;
  word = word.substr(0, kLongestCompared);
  const auto distance = [word](const std::string& key) { return edit_distance(word, key); };
  auto near = std::ranges::min_element(known, {}, distance);
  if (distance(*near) > std::max<std::size_t>(1, (word.size() + 2) / 4)) {
    near = std::ranges::find_if(known, [word](auto& key) { return same_but_for_unit(word, key); });
  }
  return near != known.end() ? std::optional(*near) : std::nullopt;
}

std::string suggest(std::string_view word, const std::vector<std::string>& known) {
  if (const auto meant = near_miss(word, known)) return fmt::format("did you mean {}?", *meant);
  return known.empty() ? "remove it" : fmt::format("choose from {}", fmt::join(known, ", "));
}

}  // namespace millrace
