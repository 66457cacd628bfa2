#include "cli/doctor/route.h"

#include <cstdlib>
#include <cstring>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "base/clock.h"
#include "base/text.h"
#include "cli/doctor/words.h"

namespace walkman::cli::doctor {
namespace {

constexpr size_t kMostHeadBytes = 16 << 10;

// Never the variable's value, which may hold a password.
std::string ProxyHint() {
  for (const char* name : {"https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"}) {
    if (const char* value = std::getenv(name); value != nullptr && *value != '\0') {
      return absl::StrCat(" ", name, " is set, but only --proxy counts: if this machine goes out ",
                          "through a proxy, give --proxy http://HOST:PORT.");
    }
  }
  return "";
}

// An HTTP answer up to its empty line, or as far as shows that it is none. It is read byte by byte,
// since what follows is the server's.
absl::StatusOr<std::string> ReceiveHead(rpc::PlainSocket& socket) {
  std::string head;
  while (!head.ends_with("\r\n\r\n") && !head.ends_with("\n\n") && head.size() < kMostHeadBytes &&
         absl::StartsWith("HTTP/", head.substr(0, 5))) {
    const absl::StatusOr<std::string> byte = socket.Receive(1);
    if (!byte.ok()) return head.empty() ? byte : head;
    head += *byte;
  }
  return head;
}

// 0 if it is not HTTP.
int HttpCodeOf(const std::string& head) {
  const size_t space = head.find(' ');
  int code = 0;
  const bool http = head.starts_with("HTTP/") && space != std::string::npos &&
                    absl::SimpleAtoi(head.substr(space + 1, 3), &code);
  return http ? code : 0;
}

// Whether a proxy names kinds of login, such as NTLM, and Basic is not among them.
bool OffersNoBasicLogin(const std::string& head) {
  bool offers = false;
  for (const absl::string_view line : absl::StrSplit(head, '\n')) {
    if (!absl::StartsWithIgnoreCase(line, "proxy-authenticate:")) continue;
    if (absl::StrContains(absl::AsciiStrToLower(line), "basic")) return false;
    offers = true;
  }
  return offers;
}

}  // namespace

Finding Route::Resolve(double seconds) {
  const rpc::Address& address = first_hop();
  absl::StatusOr<std::vector<rpc::Address>> found = rpc::Resolve(address, seconds);
  if (!found.ok()) {
    const bool unknown = absl::IsNotFound(found.status());
    return Failed(
        absl::StrCat(
            "the name ", address.host,
            unknown ? " is not known" : " could not be looked up: " + MessageOf(found.status())),
        absl::StrCat(
            unknown ? "Check its spelling in " : "Check /etc/resolv.conf, and the name in ",
            proxy_ ? "--proxy" : "--coordinator",
            ". An IP address will do in its place, as certificates name no host.",
            proxy_ ? "" : ProxyHint()));
  }
  resolved_ = *std::move(found);
  std::vector<std::string> hosts;
  hosts.reserve(resolved_.size());
  for (const rpc::Address& each : resolved_) hosts.push_back(each.host);
  if (hosts == std::vector{address.host}) return Passed("not needed for " + address.Text());
  return Passed(absl::StrCat(address.host, " is ", ListNames(hosts)));
}

Finding Route::Connect(double seconds) {
  if (const int fault = socket_.Connect(resolved_, seconds)) return Unreached(fault, seconds);
  return Passed(
      absl::StrCat("connected to ", proxy_ ? "the proxy at " : "", socket_.peer().Text()));
}

Finding Route::Unreached(int fault, double seconds) const {
  const rpc::Address& address = first_hop();
  const std::string whom = (proxy_ ? "the proxy at " : "") + address.Text();
  const std::string check = proxy_ ? "Check --proxy, and that the proxy is running."
                                   : "Check --coordinator, and that the coordinator is running.";
  const std::string cause = absl::StrCat(whom, ": ", std::strerror(fault));
  const std::string hint = proxy_ ? "" : ProxyHint();
  if (address.IsLocal() && fault != ETIMEDOUT) return Failed(cause, check + hint);
  const std::string rule = absl::StrCat(
      "The one firewall rule needed is: allow outbound TCP from this machine to ", address.host,
      ", port ", address.port,
      proxy_ || !hint.empty() ? "." : ". If this site must use a proxy, give --proxy.");
  switch (fault) {
    case ECONNREFUSED:
      return Failed(cause, absl::StrCat(check, " If so, a firewall rejects it. ", rule, hint));
    case ETIMEDOUT:
      return Failed(
          absl::StrCat(whom, ": no answer in ", SpanText(seconds)),
          absl::StrCat("A firewall drops the packets, or that machine is off. ", rule, hint));
    default:
      return Failed(cause,
                    absl::StrCat("Check the address, and this machine's routes. ", rule, hint));
  }
}

Finding Route::AskProxy(double seconds) {
  if (!proxy_) return Passed("none");
  const std::string target = server_.Text();
  const std::string& login = proxy_->authorization;
  socket_.SetTimeout(seconds);
  // If the other end has closed, what it said first can still be read.
  socket_
      .Send(absl::StrCat("CONNECT ", target, " HTTP/1.0\r\nHost: ", target, "\r\n",
                         login.empty() ? "" : "Proxy-Authorization: " + login + "\r\n", "\r\n"))
      .IgnoreError();
  const absl::StatusOr<std::string> head = ReceiveHead(socket_);
  if (absl::IsDeadlineExceeded(head.status())) {
    return Failed(absl::StrCat("no answer to CONNECT ", target, " in ", SpanText(seconds)),
                  "Check that --proxy names an HTTP proxy. If so, it may still be trying: ask its "
                  "owner whether it can reach that host and port.");
  }
  // The answer is never shown, as a server that is no proxy may echo the login.
  const int code = head.ok() ? HttpCodeOf(*head) : 0;
  if (code == 0) {
    return Failed(proxy_->address.Text() + (head.ok() ? " does not answer CONNECT in HTTP"
                                                      : " closed the connection on CONNECT"),
                  "Check that --proxy names the port of a plain HTTP proxy that serves this "
                  "machine. SOCKS, and TLS to the proxy itself, are not supported.");
  }
  if (code / 100 != 2) return RefusedByProxy(code, *head);
  return Passed("it connected to " + target);
}

Finding Route::RefusedByProxy(int code, const std::string& head) const {
  const std::string detail =
      absl::StrCat("CONNECT ", server_.Text(), ": ", rpc::Proxy::ExplainRefusal(code));
  if (code == 407 || code == 401) {
    if (OffersNoBasicLogin(head)) {
      return Failed(detail + ", and does not offer Basic authentication",
                    "Walkman has no other kind. Ask the proxy's owner to allow Basic, or to let "
                    "this machine through with no login.");
    }
    return Failed(detail,
                  proxy_->authorization.empty()
                      ? "Give them, as in --proxy http://USER:PASSWORD@HOST:PORT."
                      : "Check the user and the password in --proxy. Write a % in them as %25.");
  }
  if (code >= 500) {
    return Failed(detail,
                  "Check --coordinator, and that the coordinator is running. If so, ask the "
                  "proxy's owner whether it can resolve and reach that host and port.");
  }
  return Failed(
      detail, absl::StrCat("Ask the proxy's owner to allow CONNECT from this machine to ",
                           server_.Text(), ".",
                           server_.port == 443 ? ""
                                               : " Many proxies allow only port 443, on which the "
                                                 "coordinator may listen instead."));
}

rpc::Knock Route::Knock(const rpc::Credentials& own, double seconds) {
  rpc::Knock knock = rpc::KnockOn(socket_, server_, own, seconds);
  socket_.Close();
  return knock;
}

std::optional<rpc::Knock> Route::ConnectAndKnock(const rpc::Credentials& own, double seconds) {
  const double end = Clock().Steady() + seconds;
  const auto left = [&] { return end - Clock().Steady(); };
  if (Resolve(left()).failed() || Connect(left()).failed() || AskProxy(left()).failed())
    return std::nullopt;
  return Knock(own, left());
}

}  // namespace walkman::cli::doctor
