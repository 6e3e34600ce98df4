#include "import/dblp/import_dblp.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/log.h"
#include "base/text/text.h"
#include "config/budgets.h"
#include "engine/output/csv_writer.h"
#include "import/dblp/dblp_xml.h"
#include "query/expressions/text_functions.h"
#include "storage/texts/dictionary.h"

namespace mvdb {
namespace {

using Cells = std::vector<Value>;

/// DBLP lists profiles beside home pages, and the model would take their hosts for institutions.
bool IsProfile(const std::string& url) {
  constexpr auto kServices = std::to_array<std::string_view>({".orcid.org.",
                                                              ".scholar.google.",
                                                              ".dl.acm.org.",
                                                              ".wikidata.org.",
                                                              ".wikipedia.org.",
                                                              ".researchgate.net.",
                                                              ".linkedin.com.",
                                                              ".twitter.com.",
                                                              ".x.com.",
                                                              ".github.com.",
                                                              ".scopus.com.",
                                                              ".ieeexplore.ieee.org.",
                                                              ".mathgenealogy.org.",
                                                              ".zbmath.org.",
                                                              ".d-nb.info.",
                                                              ".viaf.org.",
                                                              ".isni.org.",
                                                              ".id.loc.gov.",
                                                              ".openreview.net.",
                                                              ".semanticscholar.org.",
                                                              ".researcherid.com.",
                                                              ".webofscience.com.",
                                                              ".web.archive.org."});
  const std::string host = "." + HostOf(url) + ".";
  return std::ranges::any_of(
      kServices, [&](std::string_view service) { return host.find(service) != std::string::npos; });
}

/// Papers are written as they come. Authors wait for the end, since a home-page record that makes
/// two names one person may follow their papers.
class DblpTables {
 public:
  explicit DblpTables(const std::filesystem::path& folder)
      : folder_(folder), pub_(folder / "pub.csv", Cells{"pid", "title", "year"}) {}

  void Add(const DblpRecord& record) {
    record.key.starts_with("homepages/") ? AddPerson(record) : AddPaper(record);
  }

  void Finish() {
    CsvFile author(folder_ / "author.csv", Cells{"aid", "name"});
    std::vector<std::int64_t> ids(primary_.size());
    std::int64_t authors = 0;
    for (std::uint32_t name = 0; name < ids.size(); ++name) {
      if (primary_[name] == name)
        author.Add(Cells{ids[name] = ++authors, std::string(names_.Text(name))});
    }
    CsvFile wrote(folder_ / "wrote.csv", Cells{"aid", "pid"});
    for (const auto& [name, paper] : wrote_)
      wrote.Add(Cells{ids[Primary(name)], std::int64_t{paper}});
    CsvFile homepage(folder_ / "homepage.csv", Cells{"aid", "url"});
    for (const auto& [name, url] : pages_) homepage.Add(Cells{ids[Primary(name)], url});
    for (CsvFile* file : {&author, &wrote, &pub_, &homepage}) file->Finish();
    Log(LogLevel::kInfo, "wrote {}, {} and {} to {}",
        Counted(static_cast<std::uint64_t>(authors), "author"), Counted(papers_, "paper"),
        Counted(pages_.size(), "home page"), folder_.string());
  }

 private:
  std::uint32_t NumberOf(const std::string& name) {
    const auto number = static_cast<std::uint32_t>(names_.Intern(name));
    if (number == primary_.size()) primary_.push_back(number);
    return number;
  }

  std::uint32_t Primary(std::uint32_t name) {
    while (primary_[name] != name) name = primary_[name] = primary_[primary_[name]];
    return name;
  }

  void AddPaper(const DblpRecord& record) {
    pub_.Add(Cells{std::int64_t{++papers_}, record.title,
                   record.year ? Value(*record.year) : Missing()});
    for (const std::string& name : record.authors) wrote_.emplace_back(NumberOf(name), papers_);
  }

  /// The first name is the person's own, and the rest are aliases.
  void AddPerson(const DblpRecord& record) {
    if (record.authors.empty()) return;
    const std::uint32_t person = Primary(NumberOf(record.authors[0]));
    for (const std::string& alias : record.authors) primary_[Primary(NumberOf(alias))] = person;
    for (const std::string& url : record.urls) {
      if (!IsProfile(url)) pages_.emplace_back(person, url);
    }
  }

  std::filesystem::path folder_;
  CsvFile pub_;
  std::uint32_t papers_ = 0;
  Dictionary names_;
  std::vector<std::uint32_t> primary_;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> wrote_;
  std::vector<std::pair<std::uint32_t, std::string>> pages_;
};

}  // namespace

void ImportDblp(const std::filesystem::path& xml, const std::filesystem::path& folder,
                const Settings& settings, const Cancellation* cancellation) {
  Budget budget = BuildBudget(settings, cancellation);
  const BudgetScope scope(&budget);
  CreateFolder(folder, ErrorCode::kUsage);
  DblpTables tables(folder);
  Progress progress("import", "record");
  ReadDblpXml(xml, settings, budget, [&](const DblpRecord& record) {
    tables.Add(record);
    progress.Advance(1);
  });
  tables.Finish();
}

}  // namespace mvdb
