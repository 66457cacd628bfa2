#include "cli/doctor/tls_steps.h"

#include "base/clock.h"
#include "base/text.h"
#include "cli/doctor/words.h"
#include "rpc/revocations.h"

namespace walkman::cli::doctor {
namespace {

using Answer = rpc::Knock::Answer;

constexpr double kSoonSeconds = 30 * 86'400;
constexpr char kOwnCaName[] = "Walkman CA";  // Of every CA that `walkman certs` makes.
constexpr char kExemptRemedy[] =
    "Check the host and the port in --coordinator. If they are right, ask whether a firewall or "
    "proxy on the way filters or inspects TLS, and have that host and port exempted.";

std::string WithError(const std::string& text, const rpc::Knock& knock) {
  return knock.error.empty() ? text : absl::StrCat(text, " (", knock.error, ")");
}

Finding NoCertificateShown(const rpc::Knock& knock) {
  switch (knock.answer) {
    case Answer::kPlainGrpc:
      return Failed("it speaks gRPC with no TLS, as a party does without --certs",
                    "Check the port in --coordinator. If it is right, the operator must start the "
                    "coordinator with --certs.");
    case Answer::kHttp:
      return Failed("it answers in plain HTTP, as a web page or a proxy does", kExemptRemedy);
    case Answer::kNotTls:
      return Failed("its answer is neither TLS nor gRPC", kExemptRemedy);
    case Answer::kSilence:
      return Failed("it takes the connection, but does not answer a TLS handshake", kExemptRemedy);
    default:
      return Failed(WithError("it ended the TLS handshake before it showed a certificate", knock),
                    kExemptRemedy);
  }
}

Finding WithoutOwnCertificate(const rpc::Knock& knock) {
  if (!knock.chain.empty()) {
    return Failed("it speaks TLS, as " + Quoted(rpc::ChainFacts::Of(knock.chain, "").name) +
                      ", and this site has no --certs",
                  "Give --certs DIR. `walkman certs --out DIR --request NAME` makes a key there, "
                  "and a request for the CA's holder to sign.");
  }
  if (knock.answer == Answer::kHttp || knock.answer == Answer::kNotTls)
    return Failed(NoCertificateShown(knock).detail,
                  "Check the host and the port in --coordinator.");
  return Passed(knock.answer == Answer::kPlainGrpc ? "none, at either end" : "none at this end");
}

Finding Untrusted(const rpc::ChainFacts& shown, const rpc::ChainFacts& own) {
  const std::string detail =
      absl::StrCat("its certificate, for ", Quoted(shown.name), ", is from another CA");
  if (shown.issuer == own.issuer || shown.issuer == kOwnCaName) {
    return Failed(
        absl::StrCat(detail, shown.issuer == own.issuer ? ", also named " : ", named ",
                     Quoted(shown.issuer)),
        "This site and that server belong to different networks, or the CA was made anew. Check "
        "--coordinator. If it is right, have this site's request signed by the coordinator's CA, "
        "and use the cert.pem and ca.pem that come back.");
  }
  return Failed(absl::StrCat(detail, ": it was issued by ", Quoted(shown.issuer)),
                "If that issuer is a firewall or proxy that inspects TLS, have the coordinator's "
                "host and port exempted: mutual TLS cannot pass through it. Otherwise check "
                "--coordinator, and that ca.pem is that of the coordinator's CA.");
}

// "X expired on ...", of a certificate that is out of date.
std::string LapseText(const std::string& whose, const rpc::ChainFacts& facts, double now) {
  if (now < facts.starts)
    return absl::StrCat(whose, " is not yet valid: it starts on ", DateText(facts.starts));
  return absl::StrCat(facts.ends_with_issuer ? "a CA above " : "", whose, " expired on ",
                      DateText(facts.ends));
}

}  // namespace

Finding CheckTls(const rpc::Knock& knock, const Identity& identity, const std::string& peer) {
  if (identity.folder.empty()) return WithoutOwnCertificate(knock);
  if (knock.chain.empty()) return NoCertificateShown(knock);
  const rpc::ChainFacts shown = rpc::ChainFacts::Of(knock.chain, identity.files.authority);
  if (!shown.trusted) return Untrusted(shown, identity.facts);
  if (shown.name != peer) {
    return Failed("it holds another party's certificate, that of " + Quoted(shown.name),
                  "That is this network's, but not its coordinator. Correct --coordinator.");
  }
  if (identity.security.ok() && !identity.security->revocations->Admits(knock.chain)) {
    return Failed("its certificate is revoked, by this site's crl.pem",
                  "Tell the operator, who must give the coordinator a new certificate.");
  }
  const std::string holds = absl::StrCat("it holds the certificate of ", Quoted(peer));
  if (knock.answer == Answer::kAccepted) return Passed(holds + ", and accepts this site's");
  if (identity.OutOfDate() || !shown.ValidAt(Clock().Wall())) return Passed(holds);
  if (knock.answer == Answer::kUndecided)
    return Failed(holds + ", but fell silent during the handshake",
                  absl::StrCat("The live page's port does that. ", kExemptRemedy));
  return Failed(WithError(holds + ", but closed the connection on seeing this site's", knock),
                "Ask the operator for the cause, which the coordinator logs. It may have revoked "
                "this certificate, lack its CA in ca.pem, or have a wrong clock.");
}

Finding CheckDates(const rpc::Knock& knock, const Identity& identity) {
  const double now = Clock().Wall();
  const rpc::ChainFacts& own = identity.facts;
  const rpc::ChainFacts shown = rpc::ChainFacts::Of(knock.chain, identity.files.authority);
  const std::string ours = "this site's certificate";
  const std::string theirs = absl::StrCat("the certificate of ", Quoted(shown.name));
  const std::string clock = absl::StrCat("This machine's clock reads ", DateText(now),
                                         ". If that is wrong, set it, as with NTP. ");
  if (!own.ValidAt(now) && knock.answer == Answer::kAccepted) {
    return Failed(absl::StrCat("by this machine's clock, ", LapseText(ours, own, now),
                               "; yet the other end accepts it, so the clocks differ"),
                  absl::StrCat(clock,
                               "If it is right, tell the operator that the coordinator's is "
                               "wrong."));
  }
  if (!own.ValidAt(now)) {
    return Failed(LapseText(ours, own, now),
                  clock + (now < own.starts ? "Otherwise wait, or have the CA's clock set. " : "") +
                      (now < own.starts ? "" : "Otherwise renew it. ") + kRenewalRemedy);
  }
  if (!shown.ValidAt(now)) {
    return Failed(
        LapseText(theirs, shown, now),
        clock + "Otherwise the fault is the coordinator's: tell the operator to renew it.");
  }
  const std::string detail =
      absl::StrCat("this site's certificate lasts another ", SpanText(own.ends - now),
                   ", and the coordinator's ", SpanText(shown.ends - now));
  if (own.ends - now < kSoonSeconds) return Warned(detail, kRenewalRemedy);
  if (shown.ends - now < kSoonSeconds)
    return Warned(detail, "Remind the operator to renew the coordinator's.");
  return Passed(detail);
}

std::string TlsFault(const rpc::Knock& knock, const Identity& identity, const std::string& peer) {
  Finding finding = CheckTls(knock, identity, peer);
  if (!finding.failed() && !identity.folder.empty()) finding = CheckDates(knock, identity);
  return finding.failed() ? finding.detail : "";
}

}  // namespace walkman::cli::doctor
