#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "core/clock.hpp"
#include "core/range.hpp"

namespace millrace {

/// A value as the user wrote it, with its place for messages.
struct Setting {
  struct List {
    std::vector<Setting> items;
  };
  struct Table {
    std::vector<Setting> entries;
  };
  using Value = std::variant<Table, bool, std::int64_t, double, std::string, List>;

  std::string key;
  Value value;
  std::string place;  ///< "week.toml:14", or the option that gave the value

  /// The entry of this table under `name`, or null.
  const Setting* find(std::string_view name) const;
  Setting* find(std::string_view name);

  /// Puts `entry` into this table. A table laid over a table keeps the keys that it does not name.
  void overlay(Setting entry);
};

/// Reads one table of a study. Each call is a key's only declaration: it parses the value, applies
/// the default, checks the bounds, and records the line of the resolved study and of the key
/// reference. Every fault is an InputError that gives the place, the value and the rule.
class Section {
 public:
  using Names = std::vector<std::string>;
  using Numbers = std::vector<double>;
  using Rows = std::vector<Numbers>;

  /// A key that was read, with the value in force; none for an optional key that was not given.
  struct Entry {
    std::string key;
    std::optional<Setting::Value> value;
    std::string rule;
    std::string meaning;
    bool is_duration = false;
  };

  /// `path` is the table's dotted name, empty for the whole file.
  Section(Setting table, std::string path);

  double number(std::string_view key, double fallback, Range range, std::string_view meaning);
  std::optional<double> optional_number(std::string_view key, Range range,
                                        std::string_view meaning);
  std::int64_t integer(std::string_view key, std::int64_t fallback, Range range,
                       std::string_view meaning);
  bool flag(std::string_view key, bool fallback, std::string_view meaning);
  std::string text(std::string_view key, const std::string& fallback, std::string_view meaning);
  std::string choice(std::string_view key, const std::string& fallback, const Names& choices,
                     std::string_view meaning);

  /// As choice(), by position in `choices`: a number, or an enum in the same order. A `fallback`
  /// beyond the choices makes the key a required one.
  template <class Index>
  Index choice_index(std::string_view key, Index fallback, const Names& choices,
                     std::string_view meaning) {
    return static_cast<Index>(position(key, static_cast<std::size_t>(fallback), choices, meaning));
  }

  /// The key's ending (_s, _min or _h) gives the unit of its value, which must come to whole
  /// seconds. `fallback` and `range` are in seconds.
  Seconds duration(std::string_view key, Seconds fallback, Range range, std::string_view meaning);

  Numbers numbers(std::string_view key, const Numbers& fallback, Range range,
                  std::string_view meaning);
  Names texts(std::string_view key, const Names& fallback, std::string_view meaning);

  /// A list of lists of numbers, all of one length.
  Rows rows(std::string_view key, const Rows& fallback, std::string_view meaning);

  /// The table under `key`, empty if not given. The reference lasts as long as this section.
  Section& section(std::string_view key);

  /// Lays the user's keys over `defaults`. Call it before reading any key.
  void default_to(Setting defaults);

  /// What the user wrote under `key`, or null. Looking declares nothing.
  const Setting* given(std::string_view key) const { return table_.find(key); }
  Names given_keys() const;

  /// Refuses `key` with "place: path.key = value: problem". The problem should give the remedy.
  [[noreturn]] void fail(std::string_view key, std::string_view problem) const;

  /// Refuses any key of this table that is not among `known`.
  void expect_only(const Names& known) const;

  /// Refuses any key, here or below, that nothing has read.
  void reject_unknown_keys() const;

  const std::string& key() const { return table_.key; }
  const std::vector<Entry>& entries() const { return entries_; }
  const std::list<Section>& sections() const { return sections_; }

 private:
  std::size_t position(std::string_view key, std::size_t fallback, const Names& choices,
                       std::string_view meaning);
  double to_number(std::string_view key, const Setting& setting, Range range) const;
  const std::vector<Setting>& to_list(std::string_view key, const Setting& setting) const;
  std::string to_text(std::string_view key, const Setting& setting) const;
  std::string path_of(std::string_view key) const;
  void record(std::string_view key, std::optional<Setting::Value> value, std::string rule,
              std::string_view meaning);

  Setting table_;
  std::string path_;
  std::vector<Entry> entries_;
  std::list<Section> sections_;
};

}  // namespace millrace
