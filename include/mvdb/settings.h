#pragma once

#include <cstdint>
#include <string>

#include "export.h"

namespace mvdb {

/// Every setting of mvdb. A new object holds the defaults. The table in settings.cc declares each
/// one's default, range and help, and docs/reference/settings.md is printed from it.
struct Settings {
  MVDB_EXPORT Settings();

  std::string log_level;

  // Builds.
  std::int64_t threads{};
  std::int64_t build_memory_bytes{};
  std::int64_t build_timeout_ms{};
  std::int64_t max_nodes{};
  std::int64_t chunk_nodes{};
  std::int64_t max_field_bytes{};
  std::int64_t max_row_bytes{};
  bool approximate{};

  // Builds and queries.
  std::int64_t max_width{};
  std::int64_t max_range{};
  std::int64_t max_nesting{};

  // Queries.
  std::int64_t query_memory_bytes{};
  std::int64_t query_timeout_ms{};
  std::int64_t max_query_nodes{};
  std::int64_t max_rules{};
  std::int64_t sample_steps{};

  // The server.
  std::string listen;
  std::int64_t hot_bytes{};
  std::int64_t workers{};
  std::int64_t max_queue{};
  std::int64_t max_connections{};
  std::int64_t max_body_bytes{};
  std::int64_t idle_timeout_ms{};
  std::int64_t drain_timeout_ms{};
  std::string query_token;
  std::string admin_token;
  bool allow_unauthenticated{};
  std::string allowed_hosts;
  std::string allowed_origins;
  bool log_requests{};

  // Ways to overrule the choice by cost.
  std::string partition_form;
  std::string lineage_method;

  // Approximation.
  double tolerance{};
  std::int64_t sampling_time_ms{};

  std::int64_t max_recursion{};

  // Changes.
  bool writable{};
  std::string write_token;
  std::int64_t max_delta_bytes{};

  std::int64_t query_threads{};

  // PostgreSQL's protocol, and TLS.
  std::string pg_listen;
  std::string tls_cert;
  std::string tls_key;
};

}  // namespace mvdb
