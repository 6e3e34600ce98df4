mvdb_add_layer(base PkgConfig::XXHASH fmt::fmt spdlog::spdlog Boost::headers ICU::uc ICU::data Threads::Threads)
