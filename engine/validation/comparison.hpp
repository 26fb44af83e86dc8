#pragma once

#include <string>
#include <vector>

namespace millrace {

/// One published value beside ours. NaN agrees with nothing.
struct Compared {
  std::string published;
  std::string ours;
  bool agrees = false;
};

Compared within(double tolerance, double published, double ours);
Compared within_percent(double percent, double published, double ours);

struct ComparedRow {
  std::string label;
  std::vector<Compared> values;
  std::string reason;  ///< why the row differs, if that is known

  bool reproduces() const;
};

struct ComparedTable {
  std::string title;
  std::string method;                ///< Markdown, with the tolerance
  std::vector<std::string> columns;  ///< the label's, then one for each value
  std::vector<ComparedRow> rows;
};

struct ComparedPaper {
  std::string author;
  std::string citation;
  std::vector<ComparedTable> tables;
  std::string not_checked;  ///< Markdown: what cannot be recomputed, and why
};

/// Each recomputes one paper's tables with the code that studies and commands use.
ComparedPaper compare_with_adel();
ComparedPaper compare_with_chu();
ComparedPaper compare_with_hart();
ComparedPaper compare_with_tsamatsoulis();

std::string validation_page(const std::vector<ComparedPaper>& papers);

}  // namespace millrace
