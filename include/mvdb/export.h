#pragma once

/// Marks what the shared library exports. All else is hidden.
#define MVDB_EXPORT __attribute__((visibility("default")))
