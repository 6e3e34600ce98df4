#include "tests/support/http.h"

#include <arpa/inet.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <csignal>

namespace mvdb::test {
namespace {

Words ServeCommand(const std::string& database, Words flags) {
  flags.insert(flags.begin(), {"serve", database, "--listen", "127.0.0.1:0"});
  return Mvdb(flags);
}

}  // namespace

std::string Reply::At(const Words& path) const {
  const Json document = ParseJson(body, 100);
  const Json* value = &document;
  for (const std::string& step : path) {
    const std::vector<Json>& children = value->children;
    const auto place = value->kind == Json::Kind::kArray
                           ? std::stoul(step)
                           : static_cast<std::size_t>(
                                 std::ranges::find(children, step, &Json::key) - children.begin());
    if (place >= children.size()) return "no '" + step + "' in " + body;
    value = &children[place];
  }
  return value->text;
}

Client::Client(int port) : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "a socket") {
  const sockaddr_in address{
      AF_INET, htons(static_cast<std::uint16_t>(port)), {htonl(INADDR_LOOPBACK)}};
  if (connect(socket_.descriptor(), reinterpret_cast<const sockaddr*>(&address), sizeof address) !=
      0)
    ThrowSystemError("connect");
}

void Client::Send(const std::string& bytes) const {
  send(socket_.descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

void Client::SendRequest(const std::string& method, const std::string& path,
                         const std::string& body, const std::string& headers) const {
  Send(method + " " + path + " HTTP/1.1\r\n" +
       (headers.starts_with("Host") ? "" : "Host: localhost\r\n") + headers +
       "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body);
}

bool Client::Receive() {
  std::array<char, 1 << 16> buffer{};
  const ssize_t count = recv(socket_.descriptor(), buffer.data(), buffer.size(), 0);
  if (count > 0) input_.append(buffer.data(), static_cast<std::size_t>(count));
  return count > 0;
}

std::string Client::Take(std::size_t count) {
  while (input_.size() < count && Receive()) {
  }
  std::string taken = input_.substr(0, count);
  input_.erase(0, count);
  return taken;
}

std::string Client::TakeThrough(const std::string& end) {
  while (input_.find(end) == std::string::npos) {
    if (!Receive()) return "";
  }
  return Take(input_.find(end) + end.size());
}

void Client::FinishSending() const {
  shutdown(socket_.descriptor(), SHUT_WR);
}

Reply Client::ReadHead() {
  const std::string head = TakeThrough("\r\n\r\n");
  return {head.empty() ? 0 : std::stoi(head.substr(9)), head};
}

std::string Client::ReadChunk() {
  std::string chunk = Take(std::stoul("0" + TakeThrough("\r\n"), nullptr, 16));
  Take(2);
  return chunk;
}

Reply Client::ReadReply() {
  Reply reply = ReadHead();
  if (const std::size_t length = reply.head.find("Content-Length: "); length != std::string::npos) {
    reply.body = Take(std::stoul(reply.head.substr(length + 16)));
  } else if (reply.head.find("chunked") != std::string::npos) {
    for (std::string chunk = ReadChunk(); !chunk.empty(); chunk = ReadChunk()) reply.body += chunk;
  }
  return reply;
}

Reply Client::Get(const std::string& path, const std::string& headers) {
  SendRequest("GET", path, "", headers);
  return ReadReply();
}

Reply Client::Post(const std::string& path, const std::string& body, const std::string& headers) {
  SendRequest("POST", path, body, headers);
  return ReadReply();
}

RunningServer::RunningServer(const std::string& database, Words flags)
    : process_(ServeCommand(database, std::move(flags))) {
  const std::string prefix = "http://127.0.0.1:";
  const auto has_spoken = [&] { return process_.ErrorsSoFar().ends_with('\n'); };
  const std::string log = Eventually(has_spoken) ? process_.ErrorsSoFar() : "";
  if (log.find(prefix) == std::string::npos)
    throw std::runtime_error("the server did not start: " + log);
  port_ = std::stoi(log.substr(log.find(prefix) + prefix.size()));
}

void RunningServer::Stop() {
  if (!stopping_) process_.Signal(SIGTERM);
  stopping_ = true;
}

RunningServer::~RunningServer() {
  Stop();
  const Outcome outcome = process_.Wait();
  EXPECT_EQ(outcome.status, 0) << outcome.err.substr(
      std::min(outcome.err.find("=="), outcome.err.size()));
}

}  // namespace mvdb::test
