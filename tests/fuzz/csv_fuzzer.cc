// Any bytes are a table or an Error, and the block cutter agrees with the scanner on where records
// end. The first byte chooses the options.

#include <cstdlib>

#include "config/budgets.h"
#include "storage/sources/delimited/delimited_reader.h"
#include "storage/sources/delimited/record_scanner.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

void CheckCut(std::string_view text, Dialect dialect) {
  const std::size_t length = WholeRecordsLength(text, dialect);
  RecordScanner scanner(text, dialect);
  while (scanner.offset() < length && scanner.Next()) {
  }
  if (scanner.offset() != length) std::abort();
}

void Read(unsigned choices, std::string_view text) {
  static const std::vector<WantedColumn> columns{
      {"a", Type::kInt}, {"b", Type::kText}, {"c", Type::kFloat}};
  Settings settings;
  ReadOptions options{.header = (choices & 1) == 0};
  if ((choices & 2) != 0) options.delimiter = (choices & 128) != 0 ? ' ' : ';';
  if ((choices & 4) != 0) options.quote = 0;
  if ((choices & 8) != 0) options.decimal = ',';
  if ((choices & 16) != 0) options.skip = 1;
  if ((choices & 32) != 0) settings.max_row_bytes = 2 * (settings.max_field_bytes = 16);
  CheckCut(text, {options.delimiter.value_or(','), options.quote});

  Budget budget = QueryBudget(settings, nullptr);
  Dictionary dictionary;
  TableLoader loader("R", std::span(columns).first((choices & 64) != 0 ? 1 : 3), dictionary,
                     {&settings, &budget, 1});
  ReadDelimited(*Decode(StreamOf(std::string(text)), "", "r.csv"), "r.csv", options, loader);
  const LoadedTable table = loader.Finish();
  for (const std::vector<Datum>& column : table.columns) {
    if (column.size() != table.rows) std::abort();
  }
}

}  // namespace
}  // namespace mvdb

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  mvdb::SetLogLevel("off");
  try {
    if (size > 0) mvdb::Read(static_cast<unsigned char>(data[0]), {data + 1, size - 1});
  } catch (const mvdb::Error&) {
    return 0;
  }
  return 0;
}
