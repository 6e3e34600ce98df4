#pragma once

#include <boost/asio/io_context.hpp>
#include <set>

namespace mvdb {

class Connection;

/// One thread's event loop, and the connections that live on it. Only that thread touches them.
struct Loop {
  /// Returns when the context has no more work.
  void Run();

  boost::asio::io_context context{1};
  std::set<Connection*> connections;
  bool draining = false;
};

}  // namespace mvdb
