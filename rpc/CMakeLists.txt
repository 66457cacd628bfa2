walkman_layer(rpc USES network services LINKS gRPC::grpc++_reflection OpenSSL::Crypto OpenSSL::SSL)
