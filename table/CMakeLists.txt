walkman_layer(table USES base LINKS ZLIB::ZLIB PkgConfig::readers ${READSTAT_LIBRARY})
