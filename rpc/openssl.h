// Owning pointers to OpenSSL's objects, and reading them from PEM text.
#pragma once

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <memory>
#include <string>
#include <vector>

namespace walkman::rpc {

template <typename Type, void (*Free)(Type*)>
struct Freeing {
  void operator()(Type* pointer) const { Free(pointer); }
};
template <typename Type, void (*Free)(Type*)>
using Owned = std::unique_ptr<Type, Freeing<Type, Free>>;

using Bio = Owned<BIO, BIO_free_all>;
using Certificate = Owned<X509, X509_free>;
using RevocationList = Owned<X509_CRL, X509_CRL_free>;
using Key = Owned<EVP_PKEY, EVP_PKEY_free>;

inline std::vector<Certificate> ParseCertificates(
    const std::string& pem, decltype(&PEM_read_bio_X509) read = PEM_read_bio_X509) {
  const Bio input(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
  std::vector<Certificate> certificates;
  while (X509* next = read(input.get(), nullptr, nullptr, nullptr)) {
    certificates.emplace_back(next);
  }
  return certificates;
}

inline std::vector<RevocationList> ParseRevocationLists(const std::string& pem) {
  const Bio input(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
  std::vector<RevocationList> lists;
  while (X509_CRL* next = PEM_read_bio_X509_CRL(input.get(), nullptr, nullptr, nullptr))
    lists.emplace_back(next);
  return lists;
}

inline std::string Drain(const Bio& output) {
  char* bytes = nullptr;
  const auto size = BIO_get_mem_data(output.get(), &bytes);
  return {bytes, static_cast<size_t>(size)};
}

inline std::string PemOf(const Certificate& certificate) {
  const Bio output(BIO_new(BIO_s_mem()));
  PEM_write_bio_X509(output.get(), certificate.get());
  return Drain(output);
}

// Unencrypted. Empty if OpenSSL fails.
inline std::string PemOf(const Key& key) {
  const Bio output(BIO_new(BIO_s_mem()));
  const bool ok = key && PEM_write_bio_PrivateKey(output.get(), key.get(), nullptr, nullptr, 0,
                                                  nullptr, nullptr) == 1;
  return ok ? Drain(output) : "";
}

// Null for an encrypted key too: a service cannot ask for a passphrase.
inline Key ParseKey(const std::string& pem) {
  const Bio input(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
  const auto no_passphrase = [](char*, int, int, void*) { return -1; };
  return Key(PEM_read_bio_PrivateKey(input.get(), nullptr, no_passphrase, nullptr));
}

}  // namespace walkman::rpc
