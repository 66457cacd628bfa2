// A TLS handshake that is made only to see how it goes.
#pragma once

#include <string>
#include <vector>

#include "rpc/certificates.h"
#include "rpc/openssl.h"
#include "rpc/plain_socket.h"

namespace walkman::rpc {

// What a chain of certificates says of itself, and whether it leads to a trusted CA.
struct ChainFacts {
  // `chain` starts with the party's own certificate, and `authority` is the text of a ca.pem.
  static ChainFacts Of(const std::vector<Certificate>& chain, const std::string& authority);

  bool ValidAt(double time) const { return time >= starts && time <= ends; }

  std::string name;
  std::string issuer;
  bool trusted = false;  // Whatever its dates.
  // When it and every certificate above it are valid, in seconds since 1970.
  double starts = 0;
  double ends = 0;
  bool ends_with_issuer = false;  // One above it expires before it does.
};

struct Knock {
  enum class Answer {
    kSilence,
    kClosed,     // Before it had shown a certificate.
    kPlainGrpc,  // HTTP/2 with no TLS.
    kHttp,
    kNotTls,
    kBroken,     // TLS failed before it had shown a certificate.
    kRefused,    // It showed its certificate, and then ended the connection.
    kUndecided,  // It showed its certificate, and then said nothing.
    kAccepted,
  };

  Answer answer = Answer::kSilence;
  std::string error;               // OpenSSL's, if it has one.
  std::vector<Certificate> chain;  // The server's, unverified; empty if it showed none.
};

// Shakes hands with `server` as a channel would, and sends nothing else. It presents the
// certificate in `own`, if there is one, whoever answers: a coordinator can then show whom it
// refused, and why.
Knock KnockOn(PlainSocket& socket, const Address& server, const Credentials& own, double seconds);

}  // namespace walkman::rpc
