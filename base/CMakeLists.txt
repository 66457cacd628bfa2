walkman_layer(base LINKS absl::status absl::statusor absl::strings absl::str_format absl::time
                         Threads::Threads PkgConfig::xxhash PkgConfig::utf8proc)
