mvdb_add_layer(base fmt::fmt spdlog::spdlog Boost::headers ICU::uc ICU::data Threads::Threads)
