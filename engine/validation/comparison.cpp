#include "validation/comparison.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace millrace {
namespace {

std::string markdown_row(const std::vector<std::string>& cells) {
  std::string line = "|";
  for (const std::string& cell : cells) line += ' ' + cell + " |";
  return line + '\n';
}

std::string markdown_header(const std::vector<std::string>& cells) {
  return markdown_row(cells) + markdown_row(std::vector<std::string>(cells.size(), "---"));
}

std::string markdown_table(const ComparedTable& table) {
  std::vector<std::string> cells = table.columns;
  cells.emplace_back("verdict");
  std::string text =
      fmt::format("\n### {}\n\n{}\n\n{}", table.title, table.method, markdown_header(cells));
  for (const ComparedRow& row : table.rows) {
    cells = {row.label};
    for (const auto& [published, ours, agrees] : row.values) {
      cells.push_back(fmt::format("{0} / {2}{1}{2}", published, ours, agrees ? "" : "**"));
    }
    cells.push_back(row.reproduces()
                        ? "reproduces"
                        : "**differs**: " + (row.reason.empty() ? "unexpected" : row.reason));
    text += markdown_row(cells);
  }
  return text;
}

}  // namespace

Compared within(double tolerance, double published, double ours) {
  return {fmt::format("{:.5g}", published), fmt::format("{:.4g}", ours),
          std::abs(ours - published) <= tolerance};
}

Compared within_percent(double percent, double published, double ours) {
  return within(std::abs(published) * percent / 100, published, ours);
}

bool ComparedRow::reproduces() const { return std::ranges::all_of(values, &Compared::agrees); }

std::string validation_page(const std::vector<ComparedPaper>& papers) {
  std::string page =
      "# Validation\n\n"
      "`millrace validate -o docs/validation.md --force` recomputes this page, and a test keeps "
      "it\n"
      "current. Each cell reads *published / ours*; a value of ours in bold is outside the "
      "table's\n"
      "tolerance. The papers were read from scans, so a misprint may be the scan's. Tolerances\n"
      "describe the agreement that the printed digits and the papers' methods allow; they are not\n"
      "error estimates. Agreement shows that the equations are the papers', not that they fit your "
      "plant.\n\n" +
      markdown_header({"paper", "table", "rows that reproduce"});
  for (const ComparedPaper& paper : papers) {
    for (const ComparedTable& table : paper.tables) {
      const auto agreeing = std::ranges::count_if(table.rows, &ComparedRow::reproduces);
      page += markdown_row(
          {paper.author, table.title, fmt::format("{} of {}", agreeing, table.rows.size())});
    }
  }
  for (const ComparedPaper& paper : papers) {
    page += fmt::format("\n## {}\n\n{}\n", paper.author, paper.citation);
    for (const ComparedTable& table : paper.tables) page += markdown_table(table);
    page += fmt::format("\n### Not checked\n\n{}\n", paper.not_checked);
  }
  return page;
}

}  // namespace millrace
