#include "base/parquet_part.h"

#include <arrow/c/bridge.h>
#include <arrow/io/file.h>
#include <arrow/record_batch.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/schema.h>
#include <parquet/arrow/writer.h>

#include <numeric>
#include <span>

namespace {

/// The batches of a file, together with the reader that they need.
class FileBatches final : public arrow::RecordBatchReader {
 public:
  FileBatches(std::unique_ptr<parquet::arrow::FileReader> file,
              std::unique_ptr<arrow::RecordBatchReader> batches)
      : file_(std::move(file)), batches_(std::move(batches)) {}

  std::shared_ptr<arrow::Schema> schema() const override { return batches_->schema(); }
  arrow::Status ReadNext(std::shared_ptr<arrow::RecordBatch>* batch) override {
    try {
      return batches_->ReadNext(batch);
    } catch (const std::exception& error) {
      return arrow::Status::IOError(error.what());
    }
  }

 private:
  std::unique_ptr<parquet::arrow::FileReader> file_;
  std::unique_ptr<arrow::RecordBatchReader> batches_;
};

class CallbackStream final : public arrow::io::OutputStream {
 public:
  CallbackStream(bool (*write)(void*, const char*, std::size_t), void* target)
      : write_(write), target_(target) {}

  arrow::Status Write(const void* bytes, std::int64_t count) override {
    position_ += count;
    return write_(target_, static_cast<const char*>(bytes), static_cast<std::size_t>(count))
               ? arrow::Status::OK()
               : arrow::Status::IOError("the write failed");
  }
  arrow::Result<std::int64_t> Tell() const override { return position_; }
  arrow::Status Close() override { return arrow::Status::OK(); }
  bool closed() const override { return false; }

 private:
  bool (*write_)(void*, const char*, std::size_t);
  void* target_;
  std::int64_t position_ = 0;
};

/// A nested column is stored as several leaves.
void AddLeaves(const parquet::arrow::SchemaField& field, std::vector<int>& leaves) {
  if (field.is_leaf()) leaves.push_back(field.column_index);
  for (const parquet::arrow::SchemaField& child : field.children) AddLeaves(child, leaves);
}

/// Spark's old timestamps would overflow as nanoseconds.
arrow::Status Read(const char* path, const std::size_t* places, std::size_t count,
                   ArrowArrayStream* rows) {
  parquet::ReaderProperties checks;
  checks.set_page_checksum_verification(true);
  parquet::ArrowReaderProperties properties;
  properties.set_coerce_int96_timestamp_unit(arrow::TimeUnit::MICRO);
  properties.set_arrow_extensions_enabled(true);
  properties.set_pre_buffer(false);
  parquet::arrow::FileReaderBuilder builder;
  ARROW_RETURN_NOT_OK(builder.OpenFile(path, false, checks));
  ARROW_ASSIGN_OR_RAISE(auto file, builder.properties(properties)->Build());
  const auto& fields = file->manifest().schema_fields;
  std::vector<int> leaves;
  for (std::size_t i = 0; i < (places != nullptr ? count : fields.size()); ++i)
    AddLeaves(fields.at(places != nullptr ? places[i] : i), leaves);
  std::vector<int> groups(static_cast<std::size_t>(file->num_row_groups()));
  std::iota(groups.begin(), groups.end(), 0);
  ARROW_ASSIGN_OR_RAISE(auto batches, file->GetRecordBatchReader(groups, leaves));
  return arrow::ExportRecordBatchReader(
      std::make_shared<FileBatches>(std::move(file), std::move(batches)), rows);
}

arrow::Status Write(ArrowArrayStream* rows, std::shared_ptr<CallbackStream> stream) {
  ARROW_ASSIGN_OR_RAISE(const auto batches, arrow::ImportRecordBatchReader(rows));
  const auto properties = parquet::WriterProperties::Builder()
                              .compression(parquet::Compression::SNAPPY)
                              ->enable_page_checksum()
                              ->build();
  ARROW_ASSIGN_OR_RAISE(const auto writer, parquet::arrow::FileWriter::Open(
                                               *batches->schema(), arrow::default_memory_pool(),
                                               std::move(stream), properties));
  for (const auto& batch : *batches) {
    ARROW_RETURN_NOT_OK(batch.status());
    ARROW_RETURN_NOT_OK(writer->WriteRecordBatch(**batch));
  }
  return writer->Close();
}

template <typename Work>
const char* CauseOfFailure(const Work& work) {
  thread_local std::string cause;
  try {
    const arrow::Status status = work();
    if (status.ok()) return nullptr;
    cause = status.message();
  } catch (const std::exception& error) {
    cause = error.what();
  }
  return cause.c_str();
}

}  // namespace

const char* MvdbReadParquet(const char* path, const std::size_t* places, std::size_t count,
                            ArrowArrayStream* rows) {
  return CauseOfFailure([&] { return Read(path, places, count, rows); });
}

const char* MvdbWriteParquet(ArrowArrayStream* rows, bool (*write)(void*, const char*, std::size_t),
                             void* target) {
  return CauseOfFailure(
      [&] { return Write(rows, std::make_shared<CallbackStream>(write, target)); });
}
