#include "import/mln/mln_weight.h"

#include <charconv>
#include <cmath>

#include "base/text/text.h"

namespace mvdb {
namespace {

class WeightReader {
 public:
  explicit WeightReader(std::string_view text) : rest_(text) {}

  std::optional<double> Sum() {
    std::optional<double> sum = Product();
    for (char sign = 0; sum && (sign = TakeOneOf("+-")) != 0;) {
      const std::optional<double> term = Product();
      sum = term ? std::optional(sign == '+' ? *sum + *term : *sum - *term) : term;
    }
    return sum;
  }

  std::size_t left() const { return rest_.size(); }

 private:
  static constexpr int kDeepest = 32;

  char TakeOneOf(std::string_view marks) {
    while (depth_ > 0 && rest_.starts_with(' ')) rest_.remove_prefix(1);
    if (rest_.empty() || marks.find(rest_[0]) == std::string_view::npos) return 0;
    const char mark = rest_[0];
    rest_.remove_prefix(1);
    return mark;
  }

  std::optional<double> Product() {
    std::optional<double> product = Signed();
    for (char sign = 0; product && (sign = TakeOneOf("*/")) != 0;) {
      const std::optional<double> factor = Signed();
      product =
          factor ? std::optional(sign == '*' ? *product * *factor : *product / *factor) : factor;
    }
    return product;
  }

  std::optional<double> Signed() {
    const double sign = TakeOneOf("+-") == '-' ? -1 : 1;
    const std::optional<double> value = Primary();
    return value ? std::optional(sign * *value) : value;
  }

  std::optional<double> Primary() {
    TakeOneOf("");
    double number = 0;
    if (!rest_.empty() && (IsDigit(rest_[0]) || rest_[0] == '.')) {
      const auto [end, status] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), number);
      rest_.remove_prefix(static_cast<std::size_t>(end - rest_.data()));
      return status == std::errc() ? std::optional(number) : std::nullopt;
    }
    const std::string_view name =
        rest_.substr(0, std::min<std::size_t>(rest_.substr(0, 6).find('('), 6));
    rest_.remove_prefix(name.size());
    if (TakeOneOf("(") == 0 || ++depth_ > kDeepest) return std::nullopt;
    const std::optional<double> x = Sum();
    if (!x || TakeOneOf(")") == 0) return std::nullopt;
    --depth_;
    if (name == "log" || name == "ln") return std::log(*x);
    if (name == "logx") return *x == 0 ? -100 : std::log(*x);  // As pracmln defines it.
    if (name == "exp") return std::exp(*x);
    if (name == "sqrt") return std::sqrt(*x);
    return name.empty() ? x : std::nullopt;
  }

  std::string_view rest_;
  int depth_ = 0;
};

}  // namespace

std::optional<MlnWeight> ReadMlnWeight(std::string_view text) {
  WeightReader reader(text);
  const std::optional<double> value = reader.Sum();
  return value ? std::optional(MlnWeight{*value, text.size() - reader.left()}) : std::nullopt;
}

}  // namespace mvdb
