#pragma once

#include <optional>
#include <string>

#include "base/file.h"
#include "storage/sources/json/json.h"
#include "tests/support/process.h"

namespace mvdb::test {

struct Reply {
  /// 0 when the server closed the connection without one.
  int status = 0;
  std::string head;
  std::string body;

  /// The text of the JSON value at a path such as {"hot", "hits"} or {"answers", "0"}.
  std::string At(const Words& path) const;
};

/// One blocking connection to a port on loopback.
class Client {
 public:
  explicit Client(int port);

  void Send(const std::string& bytes) const;
  /// `headers` are lines that end in CRLF. A Host is added unless they have one.
  void SendRequest(const std::string& method, const std::string& path, const std::string& body = {},
                   const std::string& headers = {}) const;

  void FinishSending() const;
  Reply ReadHead();
  /// Empty at the end of a chunked body.
  std::string ReadChunk();
  Reply ReadReply();

  Reply Get(const std::string& path, const std::string& headers = {});
  Reply Post(const std::string& path, const std::string& body, const std::string& headers = {});

 private:
  bool Receive();
  std::string Take(std::size_t count);
  std::string TakeThrough(const std::string& end);

  File socket_;
  std::string input_;
};

/// `mvdb serve` on a free port. Destruction expects it to stop cleanly on SIGTERM.
class RunningServer {
 public:
  explicit RunningServer(const std::string& database, Words flags = {});
  ~RunningServer();

  /// Sends SIGTERM, once.
  void Stop();

  int port() const { return port_; }
  Process& process() { return process_; }
  std::string StatusAt(const Words& path) const {
    return Client(port_).Get("/admin/status").At(path);
  }

 private:
  Process process_;
  int port_ = 0;
  bool stopping_ = false;
};

}  // namespace mvdb::test
