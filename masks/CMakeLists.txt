walkman_layer(masks USES base proto LINKS OpenSSL::Crypto)
