#include "engine/output/csv_writer.h"

#include <algorithm>
#include <cstdio>
#include <utility>

#include "base/types/cells.h"
#include "engine/output/number_text.h"

namespace mvdb {
namespace {

bool StartsFormula(std::string_view text) {
  const std::size_t first = text.find_first_not_of(' ');
  return first != std::string_view::npos &&
         std::string_view("=+-@\t\r\n").find(text[first]) != std::string_view::npos;
}

}  // namespace

std::string CellText(const Value& value, Type type) {
  if (const auto* text = std::get_if<std::string>(&value)) return *text;
  return std::holds_alternative<Missing>(value) ? "" : TypedLiteral(value, type);
}

void MakeDistinct(std::span<Value> header) {
  for (auto name = header.rbegin(); name != header.rend(); ++name) {
    while (std::find(header.rbegin(), name, *name) != name) std::get<std::string>(*name) += '_';
  }
}

void AppendCsvRow(std::span<const Value> cells, std::span<const Type> types, std::string& out,
                  bool guard_formulas) {
  for (const Value& cell : cells) {
    if (&cell != cells.data()) out += ',';
    const auto place = static_cast<std::size_t>(&cell - cells.data());
    const Type type = place < types.size() ? types[place] : Type::kText;
    std::array<char, kNumberChars> digits;
    if (const char* end = type == Type::kBool ? nullptr : SpellNumber(cell, digits.data())) {
      out.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
      continue;
    }
    std::string text = CellText(cell, type);
    const bool guards =
        guard_formulas && type == Type::kText && std::holds_alternative<std::string>(cell);
    if (guards && StartsFormula(text)) text.insert(0, 1, '\'');
    // Some spreadsheets split at semicolons and tabs, which would start a new cell.
    if (std::ranges::none_of(text, [guards](char c) {
          return c == ',' || c == '"' || c == '\r' || c == '\n' ||
                 (guards && (c == ';' || c == '\t'));
        })) {
      out += text;
      continue;
    }
    out += '"';
    for (const char c : text) out.append(c == '"' ? 2 : 1, c);
    out += '"';
  }
  out += '\n';
}

CsvFile::CsvFile(std::filesystem::path path, std::span<const Value> header, bool guard_formulas)
    : path_(std::move(path)),
      partial_(path_.string() + ".part"),
      file_(File::Create(partial_, ErrorCode::kUsage)),
      guard_formulas_(guard_formulas) {
  Add(header);
}

CsvFile::~CsvFile() {
  std::error_code ignored;
  std::filesystem::remove(partial_, ignored);
}

void CsvFile::Add(std::span<const Value> cells, std::span<const Type> types) {
  constexpr std::size_t kBufferBytes = 1 << 20;
  AppendCsvRow(cells, types, buffer_, guard_formulas_);
  if (buffer_.size() >= kBufferBytes) file_.Write(std::exchange(buffer_, {}));
}

void CsvFile::Finish() {
  file_.Write(std::exchange(buffer_, {}));
  if (std::rename(partial_.c_str(), path_.c_str()) != 0)
    ThrowSystemError("create " + path_.string());
}

}  // namespace mvdb
