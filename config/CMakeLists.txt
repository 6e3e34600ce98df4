mvdb_add_layer(config fmt::fmt spdlog::spdlog tomlplusplus::tomlplusplus Threads::Threads)
