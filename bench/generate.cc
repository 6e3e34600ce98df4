// Writes a made-up bibliography for the DBLP model. Usage: bench_generate FOLDER SCALE [SEED]
//
// Scale 1 has about the paper's sizes. Authors form groups around a senior member, and both the
// groups' output and their members' are heavy-tailed, so a few authors write hundreds of papers.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

#include "engine/output/csv_writer.h"

namespace mvdb {
namespace {

using Cells = std::vector<Value>;

class Generator {
 public:
  Generator(const std::filesystem::path& folder, unsigned seed)
      : random_(seed),
        author_(folder / "author.csv", Cells{"aid", "name"}),
        wrote_(folder / "wrote.csv", Cells{"aid", "pid"}),
        pub_(folder / "pub.csv", Cells{"pid", "title", "year"}),
        homepage_(folder / "homepage.csv", Cells{"aid", "url"}) {}

  void Run(double scale) {
    author_count_ = static_cast<std::int64_t>(1e6 * scale);
    for (std::int64_t first = 0; first < author_count_;) {
      const std::int64_t size = std::min(author_count_ - first, 1 + HeavyTailed(3, 1.6, 150));
      AddGroup(first, size, 2000 * scale);
      first += size;
    }
    for (CsvFile* file : {&author_, &wrote_, &pub_, &homepage_}) file->Finish();
  }

 private:
  double Uniform() { return static_cast<double>(random_() >> 11) * 0x1p-53; }
  std::int64_t Below(std::int64_t bound) {
    return static_cast<std::int64_t>(Uniform() * static_cast<double>(bound));
  }

  /// Pareto, from `least` up, cut at `most`.
  std::int64_t HeavyTailed(double least, double shape, double most) {
    return static_cast<std::int64_t>(std::min(most, least / std::pow(1 - Uniform(), 1 / shape)));
  }

  /// Ids are scattered, as ranks of names are.
  std::int64_t IdOf(std::int64_t author) const { return 1 + (author * 1'000'003 % author_count_); }

  std::string Word(std::int64_t syllables) {
    constexpr std::string_view kConsonants = "bdfghklmnprstvwz";
    std::string word;
    while (syllables-- > 0) {
      word += {kConsonants[random_() % 16], "aeiou"[random_() % 5]};
      if (random_() % 3 == 0) word += kConsonants[random_() % 16];
    }
    word[0] = static_cast<char>(word[0] - 'a' + 'A');
    return word;
  }

  void AddGroup(std::int64_t senior, std::int64_t size, double institutions) {
    const std::int64_t founded = 2008 - static_cast<std::int64_t>(35 * Uniform() * Uniform());
    for (std::int64_t member = senior; member < senior + size; ++member) {
      const std::string given = Word(2);
      author_.Add(Cells{IdOf(member), given + " " + Word(2 + Below(2))});
    }
    if (Uniform() < 0.017 * static_cast<double>(size)) {
      homepage_.Add(
          Cells{IdOf(senior),
                fmt::format("https://www.u{}.example/~{}",
                            static_cast<int>(institutions * std::pow(Uniform(), 3)), senior)});
    }
    AddPaper({senior}, founded - 8);
    for (std::int64_t member = senior + 1; member < senior + size; ++member) {
      const std::int64_t start = founded + Below(2013 - founded);
      // Some members also work with the seniors of earlier groups.
      const std::int64_t mentors = std::min(std::ssize(seniors_), HeavyTailed(1, 1.5, 4) - 1);
      for (std::int64_t papers = HeavyTailed(0.8, 1.5, 120); papers >= 0; papers -= 1 + Below(3)) {
        std::vector<std::int64_t> authors{member};
        if (Uniform() < 0.8) authors.push_back(senior);
        for (std::int64_t i = 1; i <= mentors; ++i) authors.push_back(seniors_.end()[-i]);
        if (Uniform() < 0.3) authors.push_back(std::max(senior, member - 1 - Below(2)));
        if (Uniform() < 0.15) authors.push_back(Below(author_count_));
        AddPaper(authors, start + Below(4 + (papers / 8)));
      }
    }
    seniors_.push_back(senior);
  }

  void AddPaper(const std::vector<std::int64_t>& authors, std::int64_t year) {
    std::string title = Word(3);
    for (std::int64_t words = 4 + Below(8); words > 0; --words) title += " " + Word(1 + Below(4));
    pub_.Add(Cells{++papers_, title, year});
    for (const std::int64_t author : authors) wrote_.Add(Cells{IdOf(author), papers_});
  }

  std::mt19937_64 random_;
  CsvFile author_;
  CsvFile wrote_;
  CsvFile pub_;
  CsvFile homepage_;
  std::vector<std::int64_t> seniors_;
  std::int64_t author_count_ = 0;
  std::int64_t papers_ = 0;
};

}  // namespace
}  // namespace mvdb

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  mvdb::CreateFolder(argv[1]);
  mvdb::Generator(argv[1], argc > 3 ? std::stoul(argv[3]) : 1).Run(std::stod(argv[2]));
}
